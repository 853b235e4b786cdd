// expect: unknown
// flags: --groups 1 --threads 4
// The index may be anything. That the stored value is undefined too does not excuse it.
__kernel void scatter(__global int *out) {
  int step, value;
  out[get_local_id(0) * (step + 1)] = value;
}
