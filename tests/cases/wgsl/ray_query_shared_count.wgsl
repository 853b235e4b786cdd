// expect: race
// The rays that hit the same kind of thing count in one element.
@group(0) @binding(0) var scene: acceleration_structure;
@group(0) @binding(1) var<storage, read_write> hits: array<u32>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    var query: ray_query;
    let origin = vec3(f32(id.x), 0, 0);
    rayQueryInitialize(&query, scene, RayDesc(0, 0xff, 0.1, 10, origin, vec3(0, 0, 1)));
    while rayQueryProceed(&query) {}
    let kind = rayQueryGetCommittedIntersection(&query).kind;
    hits[kind] += 1;
}
