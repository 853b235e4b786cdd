// expect: race
// flags: --threads 8 --groups 1
// The subscript is in bounds, but the copy runs on into the next element.
struct Item { int key; int data[3]; };
__global__ void fill(Item *items, int at) {
  int pair[2] = {1, 2};
  if (at < 0 || at > 2) return;
  memcpy(&items[threadIdx.x].data[at], pair, sizeof pair);
  items[threadIdx.x].key = 3;
}
