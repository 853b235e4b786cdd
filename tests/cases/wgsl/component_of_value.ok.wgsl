// expect: verified
// The loop stops at the last component.
@group(0) @binding(0) var<storage, read_write> sums: array<u32>;

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let weights = vec4(id.x, 1, 2, 3);
    for (var k = 0; k < 4; k++) { sums[id.x] += weights[k]; }
}
