// expect: verified
// flags: --threads 8 --groups 1
kernel void fill(int column) {
  local int rows[16][4];
  if (column < 0 || column > 2) return;
  vstore2((int2)(1, 2), 0, &rows[get_local_id(0)][column]);
  rows[get_local_id(0)][0] = 3;
}
