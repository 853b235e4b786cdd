// expect: race
// flags: --groups 1 --threads 8
// The bits of a float make a tiny double, so no thread gets its own number back.
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
__kernel void scatter(__global int *out, int offset) {
  int own = get_local_id(0);
  out[offset + (int)as_double((ulong)as_uint((float)own))] = own;
}
