//! Flags and `// kplverify:` comments.

use std::path::Path;

use kpl::finding::FindingKind::Invalid;
use kpl::ir::Extent::{Any, Fixed, Unstated};
use kpl::ir::{RequirementKind, Subgroups, Value};
use kpl_frontends::{Language, Options, Program, read_text};

use crate::support::{Read, params, place_of_failure, wgsl_main, wgsl_with, with};

fn shader(top: &str, above_b: &str, options: &Options) -> Program {
    let text = format!(
        "{top}
        const TILE = 16;
        struct P {{ width: u32, stride: u32 }}
        @group(0) @binding(0) var<storage, read_write> out: array<u32>;
        @group(0) @binding(1) var<uniform> p: P;
        @group(0) @binding(2) var<storage> order: array<u32>;
        @compute @workgroup_size(4) fn a() {{ out[p.width] = 1; }}

        {above_b}
        @compute @workgroup_size(4) fn b() {{ out[order[0]] = 1; }}"
    );
    wgsl_with(&text, options)
}

fn directives(top: &str) -> Program {
    shader(top, "", &Options::default())
}

#[test]
fn directives_apply_where_their_names_exist() {
    let program = directives(
        "// kplverify: groups any, 4 // two dimensions
        // kplverify: subgroup-size 32
        /// kplverify: param p.width = 7, p.stride = 0x10
        // kplverify: len order = 9
        // kplverify: requires p.stride % TILE == 0;
        // kplverify: requires distinct(order)
        // kplverify: allow race because
        // kplverify finds nothing in this sentence",
    );
    let [a, b] = [0, 1].map(|n| program.entries[n].kernel.as_ref().expect("a kernel"));
    assert_eq!(a.launch.groups, [Any, Fixed(4), Fixed(1)]);
    assert_eq!(b.launch.subgroups, Subgroups::fixed(32));
    assert_eq!(
        Vec::from_iter(a.params.values().map(|p| p.value)),
        [7, 16].map(|n| Some(Value::u32(n)))
    );
    let [only] = &a.requirements[..] else { panic!("{:?}", a.requirements) };
    assert_eq!(program.sources.text(only.span), "p.stride % TILE == 0");
    let order = b.array_named("order").expect("an array");
    assert_eq!(b.arrays[order].launch_length, Some(9));
    assert_eq!(
        Vec::from_iter(b.requirements.iter().map(|r| r.kind)),
        [RequirementKind::Distinct(order)]
    );
}

#[test]
fn distinct_may_be_said_of_a_list_in_a_struct() {
    for name in ["order", "order.items"] {
        let declarations = format!(
            "// kplverify: requires distinct( {name} )
            struct Order {{ items: array<u32> }} @group(0) @binding(1) var<storage> order: Order;"
        );
        let program = wgsl_main(&declarations, 1, "out[order.items[t]] = 1;");
        let order = program.kernel().array_named(name).expect(name);
        assert_eq!(program.kernel().requirements[0].kind, RequirementKind::Distinct(order));
        assert_eq!(program.out(1), [1]);
    }
}

#[test]
fn flags_beat_an_entry_points_directives_which_beat_the_files() {
    let groups = |top, options| {
        let program = shader(top, "// kplverify: groups 2\n// More words.", &options);
        [0, 1].map(|n| program.entries[n].kernel.as_ref().expect("a kernel").launch.groups[0])
    };
    assert_eq!(groups("", Options::default()), [Unstated, Fixed(2)]);
    assert_eq!(groups("// kplverify: groups 3", Options::default()), [Fixed(3), Fixed(2)]);
    assert_eq!(groups("// kplverify: groups 3", with(|o| o.groups = Some([Any; 3]))), [Any, Any]);
}

#[test]
fn a_directive_stays_with_the_entry_point_that_it_is_written_on() {
    let wgsl = "// kplverify: groups 1
        @compute @workgroup_size(1) fn first() {}
        @compute @workgroup_size(1) fn compute() {}";
    let parameter = "// kplverify: groups 1
        __global__ void first(int *second) {}
        __global__ void second() {}";
    let namespace = "namespace a {
        // kplverify: groups 1
        __global__ void k() {} }
        namespace b { __global__ void k() {} }";
    let macro_mark = "#define KERNEL __global__\n
        // kplverify: groups 1
        KERNEL void first() {}
        KERNEL void second() {}";
    let two_heads = "#ifdef WIDE\n__global__ void first(long *o) {\n#else
        __global__ void first(int *o) {\n#endif\n}
        // kplverify: groups 1
        __global__ void second() {}";
    let helper = "// kplverify: groups 1
        __device__ void help() {}
        __global__ void first() {}
        __global__ void second() {}";
    for (language, text, wanted) in [
        (Language::Wgsl, wgsl, [Fixed(1), Unstated]),
        (Language::Cuda, parameter, [Fixed(1), Unstated]),
        (Language::Cuda, namespace, [Fixed(1), Unstated]),
        (Language::Cuda, macro_mark, [Fixed(1), Unstated]),
        (Language::Cuda, two_heads, [Unstated, Fixed(1)]),
        (Language::Cuda, helper, [Fixed(1), Fixed(1)]),
    ] {
        let program = read_text("test.cu", text, language, &Options::default());
        let kernels = program.entries.iter().map(|entry| entry.kernel.as_ref().expect("a kernel"));
        assert_eq!(Vec::from_iter(kernels.map(|kernel| kernel.launch.groups[0])), wanted, "{text}");
    }
}

#[test]
fn sizes_that_c_is_compiled_for_are_not_overruled() {
    let read = |language, text: &str| read_text("test", text, language, &Options::default());
    let required = "// kplverify: threads 1
        kernel __attribute__((reqd_work_group_size(64, 1, 1))) void k() {}";
    read(Language::OpenCl, required).fails(Invalid, "fixes its threads in x at 64");
    let (size, kernel) =
        ("// kplverify: subgroup-size 64", "__global__ void k(int *out) { out[0] = warpSize; }");
    let one = format!("{size}\n// kplverify: threads 1\n\n{kernel}");
    assert_eq!(read(Language::Cuda, &one).kernel().launch.subgroups, Subgroups::fixed(64));
    read(Language::Cuda, &format!("{size}\n{kernel}")).fails(Invalid, "whole file");
}

#[test]
fn a_directive_that_is_not_in_force_is_passed_over() {
    for hidden in ["#if 0\n// kplverify: groups 1\n#endif", "/* /* */ // kplverify: groups 1 */"] {
        assert_eq!(directives(hidden).kernel().launch.groups, [Unstated; 3]);
    }
    let text = "#version 450\n#if 0\n// kplverify: groups 1\n#endif\nvoid main() {}";
    read_text("a.comp", text, Language::Glsl, &Options::default()).fails(Invalid, "under `#if`");
}

#[test]
fn a_mistake_is_an_error_with_its_place() {
    for (directive, words) in [
        ("gruops 4", "no directive `gruops`"),
        ("groups 0", "groups any, 4"),
        ("groups 1, 2, 3, 4", "cannot read"),
        ("param p.width", "cannot read"),
        ("param p.wdith = 1", "are `p.stride`, `p.width`"),
        ("param p.width = -1", "cannot set `p.width`"),
        ("len p = 1", "are `order`, `out`"),
        ("requires p.height > 0", "height"),
        ("requires p.width >", "expected"),
        ("subgroup-size 24", "power of two"),
        ("threads 8", "fixes its threads in x at 4"),
        ("groups 1\n// kplverify: groups 2", "contradict"),
    ] {
        let program = directives(&format!("\n// kplverify: {directive}"));
        program.fails(Invalid, words);
        assert!((2..=3).contains(&place_of_failure(&program).1), "{directive}");
    }
}

#[test]
fn a_name_that_only_an_unchosen_entry_point_has_is_no_error() {
    let mut options = params(&[("p.width", "1")]);
    options.entry = Some("b".into());
    assert!(shader("", "", &options).kernel().params.is_empty());
}

#[test]
fn kpl_takes_directives_and_flags_too() {
    let text = "// kplverify: param n = 3\nparam n; threads: 4; main {}";
    let options = with(|o| (o.threads, o.requires) = (Some([Any; 3]), vec!["n < threads".into()]));
    let program = read_text("a.kpl", text, Language::Kpl, &options);
    let kernel = program.kernel();
    assert_eq!(kernel.params.values().next().and_then(|n| n.value), Some(Value::u32(3)));
    assert_eq!((kernel.launch.threads, kernel.requirements.len()), ([Any; 3], 1));
}

#[test]
fn languages_follow_file_names() {
    let of = |name| Language::of_path(Path::new(name));
    assert_eq!(of("a/B.WGSL"), Some(Language::Wgsl));
    assert_eq!(of("blur.comp.glsl"), Some(Language::Glsl));
    assert_eq!(of("blur.comp.spv"), Some(Language::SpirV));
    assert_eq!([of("header.glsl"), of("wgsl")], [None, None]);
}

#[test]
fn elements_of_a_read_only_array_can_be_named() {
    let read = |options: &Options| {
        let text = "struct P { steps: array<array<vec4u, 2>, 3>, other: array<vec4u, 2> }
            @group(0) @binding(0) var<storage, read_write> out: array<u32>;
            @group(0) @binding(1) var<uniform> p: P;
            @compute @workgroup_size(3) fn main(@builtin(local_invocation_index) t: u32) {
                let whole = p;
                out[t] = p.steps[t][1].y + 10 * whole.steps[2][1].y + p.other[1].x;
            }";
        wgsl_with(text, options)
    };
    let program = read(&params(&[("p.steps[2][1].y", "7"), ("p.steps[0][1].y", "1")]));
    assert_eq!(program.out(3), [71, 70, 77]);
    let kernel = program.kernel();
    let origin = kernel.params[kernel.param_named("p.steps[2][1].y").expect("a param")].origin;
    assert!(matches!(origin, kpl::ir::ParamOrigin::Buffer { offset: 84, .. }), "{origin:?}");
    assert_eq!(kernel.param_named("p.other[1].x"), None);
    let required = read(&with(|options| options.requires.push("p.other[1].x == 0".into())));
    assert!(required.kernel().param_named("p.other[1].x").is_some());
    read(&params(&[("p.steps[3][0].x", "1")])).fails(Invalid, "there is no param");
}
