// expect: out-of-bounds
// A vector has no lane 4.
kernel void fill(global int4 *v) {
  for (int lane = 0; lane <= 4; lane++) v[get_global_id(0)][lane] = 1;
}
