// expect: out-of-bounds
// flags: --threads 8 --groups 1
// The cast makes `rows` a flat list, but each subscript keeps its own bound.
kernel void fill(int column) {
  local int rows[16][4];
  if (column < 0 || column > 4) return;
  rows[2 * get_local_id(0)][column] = 1;
  ((local short *)rows[2 * get_local_id(0)])[0] = 2;
}
