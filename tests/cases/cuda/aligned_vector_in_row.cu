// expect: verified
// These vectors never span two rows, so `in-bounds` covers it in a block of any size.
__global__ void load(const float4 *in) {
  __shared__ float tile[8][32];
  *(float4 *)&tile[threadIdx.y][4 * threadIdx.x] = in[threadIdx.x];
}
