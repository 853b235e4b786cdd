// expect: out-of-bounds
// The subscript would land in the next member.
struct Pair { a: array<u32, 2>, b: array<u32, 2> }
@group(0) @binding(0) var<storage, read_write> pairs: array<Pair>;

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3u) {
    for (var k = 0; k <= 2; k++) { pairs[id.x].a[k] = 1; }
}
