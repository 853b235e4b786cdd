// expect: out-of-bounds
// The rows come from a cast, so the buffer itself has no such bound.
kernel void fill(global int *flat) {
  global int (*rows)[4] = (global int (*)[4])flat;
  for (int j = 1; j <= 4; j++) rows[2 * get_global_id(0)][j] = 1;
}
