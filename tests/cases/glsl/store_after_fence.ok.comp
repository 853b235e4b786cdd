// expect: verified
#version 450
layout(local_size_x = 32) in;
layout(binding = 0) coherent buffer Staging { uint staging[]; };
layout(binding = 1) coherent buffer Results { uint results[]; };

void main() {
    uint id = gl_GlobalInvocationID.x;
    staging[id] = id;
    memoryBarrierBuffer();
    results[id] = 0;
    barrier();
    results[id] = staging[id ^ 1];
}
