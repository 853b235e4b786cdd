// expect: out-of-bounds
// The value of the next member is known without a load, but the subscript is still checked.
struct Shape { int sizes[2]; int stride; };
__global__ void read(int *out, Shape shape) { out[threadIdx.x] = shape.sizes[2]; }
