// expect: race
// flags: --threads 8 --groups 1
// The subscript is in bounds, but `vstore2` runs on into the next row.
kernel void fill(int column) {
  local int rows[16][4];
  if (column < 0 || column > 3) return;
  vstore2((int2)(1, 2), 0, &rows[get_local_id(0)][column]);
  rows[get_local_id(0)][0] = 3;
}
