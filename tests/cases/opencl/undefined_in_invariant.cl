// expect: assertion
// flags: --groups 1 --threads 4
// Shared memory that nothing has written need not be 0.
__kernel void fill(__global int *out) {
  __local int scratch[4];
  for (int i = 0; __invariant(scratch[0] == 0), i < 2; i++) {
    out[get_local_id(0)] = i;
  }
}
