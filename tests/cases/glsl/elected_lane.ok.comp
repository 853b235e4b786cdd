// expect: verified
// One lane of each subgroup stores its sum, and one lane of the first stores the total.
#version 450
#extension GL_KHR_shader_subgroup_arithmetic : require
layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Values { uint values[]; };
layout(binding = 1) writeonly buffer Totals { uint totals[]; };
shared uint sums[64];

void main() {
    uint sum = subgroupAdd(values[gl_GlobalInvocationID.x]);
    if (subgroupElect()) sums[gl_SubgroupID] = sum;
    barrier();
    sum = 0;
    for (uint i = gl_SubgroupInvocationID; i < gl_NumSubgroups; i += gl_SubgroupSize) sum += sums[i];
    sum = subgroupAdd(sum);
    if (gl_SubgroupID == 0) {
        if (subgroupElect()) totals[gl_WorkGroupID.x] = sum;
    }
}
