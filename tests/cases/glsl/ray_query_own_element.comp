// expect: verified
// Each thread stores what its own ray hits.
#version 460
#extension GL_EXT_ray_query : require
layout(local_size_x = 64) in;
layout(binding = 0) uniform accelerationStructureEXT scene;
layout(binding = 1) buffer Hits { uint hits[]; };

void main() {
    uint id = gl_GlobalInvocationID.x;
    rayQueryEXT query;
    rayQueryInitializeEXT(query, scene, 0, 0xff, vec3(id, 0, 0), 0.1, vec3(0, 0, 1), 10.0);
    while (rayQueryProceedEXT(query)) rayQueryConfirmIntersectionEXT(query);
    uint kind = rayQueryGetIntersectionTypeEXT(query, true);
    hits[id] = kind;
}
