// expect: race
// flags: --threads 8 --groups 1
// Both subscripts are in bounds, but the copy runs on into the next plane.
__global__ void fill(int row, int column) {
  __shared__ int planes[16][2][4];
  int pair[2] = {1, 2};
  if (row < 0 || row > 1 || column < 0 || column > 3) return;
  memcpy(&planes[threadIdx.x][row][column], pair, sizeof pair);
  planes[threadIdx.x][0][0] = 3;
}
