//! How each language spells what the printer needs. `$0`, `$1` and so on stand for the parts.

use kpl_frontends::Language;

/// A column of the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    OpenCl,
    Glsl,
    Wgsl,
}

/// A construct, then its form in OpenCL C, GLSL and WGSL. An empty form is that on its left.
#[rustfmt::skip]
const FORMS: &[(&str, [&str; 3])] = &[
    // Buffers and params, shared arrays, functions, the body, the size of a group, and formals.
    ("file", [
        "$2kernel void entry($5) {\n$1$3}\n",
        "#version 450\n#extension GL_KHR_memory_scope_semantics : require\n$4\n$0$1$2void main() {\n$3}\n",
        "$0$1var<private> lid: vec3u;\nvar<private> gid: vec3u;\nvar<private> groups: vec3u;\n$2$4\n\
         fn main(@builtin(local_invocation_id) l: vec3u, @builtin(workgroup_id) g: vec3u, \
         @builtin(num_workgroups) n: vec3u) {\nlid = l;\ngid = g;\ngroups = n;\n$3}\n",
    ]),
    ("size", ["", "layout(local_size_x = $0, local_size_y = $1, local_size_z = $2) in;", "@compute @workgroup_size($0, $1, $2)"]),
    // A name, a type, a length and a binding.
    ("param", ["$1 $0", "layout(binding = $3) uniform Block$3 { $1 $0; };", "@group(0) @binding($3) var<uniform> $0: $1;"]),
    ("global", ["global $1 *$0", "layout(binding = $3) coherent buffer Block$3 { $1 $0[$2]; };", "@group(0) @binding($3) var<storage, read_write> $0: array<$1, $2>;"]),
    ("shared", ["local $1 $0[$2];", "shared $1 $0[$2];", "var<workgroup> $0: array<$1, $2>;"]),
    ("variable", ["$1 $0 = $2;", "", "var $0: $1 = $2;"]),
    ("formal", ["$1 $0", "", "$0: $1"]),
    ("function", ["$1 $0($2) {\n$3}\n", "", "fn $0($2) -> $1 {\n$3}\n"]),
    ("do", ["do {\n$1} while ($0);", "", "loop {\n$1continuing {\nbreak if !$0;\n}\n}"]),
    ("u32", ["uint", "", "u32"]),
    ("i32", ["int", "", "i32"]),
    ("f32", ["float", "", "f32"]),
    ("bool", ["bool", "", ""]),
    ("i32 literal", ["($0)", "", "i32($0)"]),
    ("convert", ["(($1)$0)", "$1($0)", ""]),
    ("select", ["($0 ? $1 : $2)", "", "select($2, $1, $0)"]),
    ("lid", ["((uint)get_local_id($0))", "gl_LocalInvocationID.$1", "lid.$1"]),
    ("gid", ["((uint)get_group_id($0))", "gl_WorkGroupID.$1", "gid.$1"]),
    ("groups", ["((uint)get_num_groups($0))", "gl_NumWorkGroups.$1", "groups.$1"]),
    ("threads", ["((uint)get_local_size($0))", "gl_WorkGroupSize.$1", "$2u"]),
    ("barrier", ["barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);", "memoryBarrierBuffer();\nbarrier();", "storageBarrier();\nworkgroupBarrier();"]),
    ("shared barrier", ["barrier(CLK_LOCAL_MEM_FENCE);", "barrier();", "workgroupBarrier();"]),
    ("global barrier", [
        "barrier(CLK_GLOBAL_MEM_FENCE);",
        "controlBarrier(gl_ScopeWorkgroup, gl_ScopeWorkgroup, gl_StorageSemanticsBuffer, gl_SemanticsAcquireRelease);",
        "storageBarrier();",
    ]),
    // An element, an operand, an expected value, a type and a space.
    ("Add", ["atomic_add(&$0, $1)", "atomicAdd($0, $1)", "atomicAdd(&$0, $1)"]),
    ("Subtract", ["atomic_sub(&$0, $1)", "atomicAdd($0, -$1)", "atomicSub(&$0, $1)"]),
    ("Min", ["atomic_min(&$0, $1)", "atomicMin($0, $1)", "atomicMin(&$0, $1)"]),
    ("Max", ["atomic_max(&$0, $1)", "atomicMax($0, $1)", "atomicMax(&$0, $1)"]),
    ("And", ["atomic_and(&$0, $1)", "atomicAnd($0, $1)", "atomicAnd(&$0, $1)"]),
    ("Or", ["atomic_or(&$0, $1)", "atomicOr($0, $1)", "atomicOr(&$0, $1)"]),
    ("Xor", ["atomic_xor(&$0, $1)", "atomicXor($0, $1)", "atomicXor(&$0, $1)"]),
    ("Exchange", ["atomic_xchg(&$0, $1)", "atomicExchange($0, $1)", "atomicExchange(&$0, $1)"]),
    ("CompareExchange", ["atomic_cmpxchg(&$0, $2, $1)", "atomicCompSwap($0, $2, $1)", "atomicCompareExchangeWeak(&$0, $2, $1).old_value"]),
    ("Load", ["atomic_load((volatile $4 atomic_$3 *)&$0)", "atomicLoad($0, gl_ScopeDevice, 0, 0)", "atomicLoad(&$0)"]),
    ("Store", ["atomic_store((volatile $4 atomic_$3 *)&$0, $1)", "atomicStore($0, $1, gl_ScopeDevice, 0, 0)", "atomicStore(&$0, $1)"]),
    // The bodies of functions that give KPL's results where a language has others, or none.
    ("divide_u32", ["b == 0u ? a : a / b", "", "a / b"]),
    ("divide_i32", ["b == 0 || (b == -1 && a == -2147483647 - 1) ? a : a / b", "", "a / b"]),
    ("remainder_u32", ["b == 0u ? 0u : a % b", "", "a % b"]),
    ("remainder_i32", ["b == 0 || b == -1 ? 0 : a % b", "b == 0 || b == -1 ? 0 : a - a / b * b", "a % b"]),
    ("shift_u32", ["a << (b & 31u)", "", "a << b"]),
    ("shift_i32", ["a << (b & 31)", "", "a << u32(b)"]),
    ("saturate_u32", ["convert_uint_sat(a)", "a >= 4294967296.0 ? ~0u : uint(max(a, 0.0))", "select(u32(a), ~0u, a >= 4294967296.0)"]),
    ("saturate_i32", ["convert_int_sat(a)", "a >= 2147483648.0 ? 2147483647 : int(max(a, -2147483648.0))", "select(i32(a), 2147483647, a >= 2147483648.0)"]),
];

impl Dialect {
    pub fn language(self) -> (Language, &'static str) {
        match self {
            Self::OpenCl => (Language::OpenCl, "generated.cl"),
            Self::Glsl => (Language::Glsl, "generated.comp"),
            Self::Wgsl => (Language::Wgsl, "generated.wgsl"),
        }
    }

    pub fn spell(self, construct: &str, parts: &[&str]) -> String {
        let (_, forms) = FORMS.iter().find(|(name, _)| *name == construct).expect(construct);
        let form = forms[..=self as usize].iter().rfind(|form| !form.is_empty()).unwrap_or(&"");
        let fill = |text: String, (n, part): (usize, &&str)| text.replace(&format!("${n}"), part);
        parts.iter().enumerate().fold((*form).to_owned(), fill)
    }
}
