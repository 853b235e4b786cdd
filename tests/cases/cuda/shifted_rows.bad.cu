// expect: race
// flags: --threads 8 --groups 1
// A row of the view straddles two rows of the array.
__global__ void fill(int column) {
  __shared__ int rows[16][4];
  int (*view)[4] = (int (*)[4]) &rows[0][2];
  if (column < 0 || column > 3) return;
  view[threadIdx.x][column] = 1;
  rows[threadIdx.x][0] = 2;
}
