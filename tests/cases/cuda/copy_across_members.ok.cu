// expect: verified
// flags: --threads 8 --groups 1
struct Item { int key; int data[3]; };
__global__ void fill(Item *items, int at) {
  int pair[2] = {1, 2};
  if (at < 0 || at > 1) return;
  memcpy(&items[threadIdx.x].data[at], pair, sizeof pair);
  items[threadIdx.x].key = 3;
}
