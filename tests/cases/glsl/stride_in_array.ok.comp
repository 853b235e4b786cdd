// expect: verified
// A precondition on the elements of an array holds for a load whose index varies.
#version 450
// kplverify: requires p.steps[0][0] == 1 && p.steps[1][0] == 2
layout(local_size_x = 64) in;
layout(push_constant) uniform P { uint which; uint steps[2][2]; } p;
layout(binding = 0) writeonly buffer Out { float result[]; };

void main() {
    result[gl_GlobalInvocationID.x * p.steps[p.which % 2][0]] = 1;
}
