// expect: out-of-bounds
// Aliased views are a flat list of words, but each subscript keeps its own bound.
#version 450
layout(local_size_x = 32) in;
struct Pair { uint a[2]; uint b[2]; };
layout(std430, binding = 0) buffer Pairs { Pair pairs[]; };
layout(std430, binding = 0) buffer Quads { uvec4 quads[]; };

void main() {
    uint id = gl_GlobalInvocationID.x;
    quads[id].w = 0;
    for (int k = 0; k <= 2; k++) pairs[id].a[k] = 1;
}
