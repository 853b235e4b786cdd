// expect: verified
// The repaired forms of `lane_overrun` and `row_overrun`.
kernel void fill(global int4 *v, global int *flat) {
  global int (*rows)[4] = (global int (*)[4])flat;
  for (int j = 0; j < 4; j++) rows[2 * get_global_id(0)][j] = v[get_global_id(0)][j] = 1;
}
