// expect: race
// flags: --groups 1 --param ids.width=512
// The host may bind an image of bytes, in which the ids do not survive.
#version 450
#extension GL_EXT_shader_image_load_formatted : require
layout(local_size_x = 512) in;
layout(binding = 0) uniform uimage1D ids;
layout(binding = 1) buffer Results { uint results[]; };

void main() {
    int id = int(gl_LocalInvocationID.x);
    imageStore(ids, id, uvec4(id));
    results[imageLoad(ids, id).x] = id;
}
