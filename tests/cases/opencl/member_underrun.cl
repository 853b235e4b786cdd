// expect: out-of-bounds
// So is one that lands in the member before.
typedef struct { int a[2]; int b[2]; } Pair;
kernel void fill(global Pair *p) { p[get_global_id(0)].b[-1] = 1; }
