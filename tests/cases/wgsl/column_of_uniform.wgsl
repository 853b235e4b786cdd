// expect: out-of-bounds
// There are more threads than columns.
@group(0) @binding(0) var<uniform> view: mat3x4f;
@group(0) @binding(1) var<storage, read_write> columns: array<vec4f>;

@compute @workgroup_size(4)
fn main(@builtin(local_invocation_index) column: u32) {
    columns[column] = view[column];
}
