// expect: verified
// The loop stops at the last component.
#version 450
layout(local_size_x = 32) in;
layout(std430, binding = 0) buffer Sums { uint sums[]; };

void main() {
    uint id = gl_GlobalInvocationID.x;
    for (int k = 0; k < 4; k++) sums[id] += (uvec4(id) + uvec4(0, 1, 2, 3))[k];
}
