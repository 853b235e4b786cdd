// expect: invalid
// `warpSize` is the same in a whole file, so a comment cannot set it for one kernel.
// kplverify: subgroup-size 64
__global__ void fill(int *out) { out[threadIdx.x] = warpSize; }
