// expect: verified
#version 450
layout(local_size_x = 32) in;
layout(binding = 0) coherent buffer Staging { uint staging[]; };
layout(binding = 1) coherent buffer Results { uint results[]; };

void main() {
    uint id = gl_GlobalInvocationID.x;
    staging[id] = id;
    memoryBarrierBuffer();
    uint sum = 0;
    for (uint step = 1; step < 4; step++) {
        barrier();
        sum += staging[id ^ step];
    }
    memoryBarrierBuffer();
    barrier();
    staging[id] = sum;
}
