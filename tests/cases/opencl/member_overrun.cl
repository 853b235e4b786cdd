// expect: out-of-bounds
// A constant subscript that lands in the next member is still outside its array.
typedef struct { int a[2]; int b[2]; } Pair;
kernel void fill(global Pair *p) { p[get_global_id(0)].a[2] = 1; }
