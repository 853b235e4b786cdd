//! GLSL and SPIR-V. These tests need glslang.

use kpl::fault::Fault;
use kpl::finding::FindingKind::{Invalid, Unsupported};
use kpl::interpreter;
use kpl::ir::{Extent, StmtKind};
use kpl_frontends::{Language, Native, Options, Program, read_file, read_text};

use crate::support::{Read, check_table, is_integer, is_near, params, place_of_failure, with};

fn glsl_with(text: &str, options: &Options) -> Program {
    read_text("test.comp", text, Language::Glsl, options)
}

fn source(declarations: &str, threads: u32, body: &str) -> String {
    format!(
        "#version 450
        #extension GL_EXT_shader_explicit_arithmetic_types : enable
        #extension GL_KHR_shader_subgroup_ballot : enable
        #extension GL_KHR_shader_subgroup_vote : enable
        #extension GL_KHR_shader_subgroup_clustered : enable
        #extension GL_KHR_shader_subgroup_arithmetic : enable
        layout(local_size_x = {threads}) in;
        layout(binding = 0) buffer Out {{ uint result[]; }};
        {declarations}
        void main() {{ uint t = gl_LocalInvocationIndex;\n{body}\n}}"
    )
}

pub fn glsl_main(declarations: &str, threads: u32, body: &str) -> Program {
    glsl_with(&source(declarations, threads, body), &Options::default())
}

pub fn words(program: &Program) -> Vec<u32> {
    let Some(Native::SpirV(words)) = &program.native else { panic!("no SPIR-V") };
    words.clone()
}

pub fn spirv(bytes: impl IntoIterator<Item = u8>) -> Program {
    let file = tempfile::Builder::new().suffix(".spv").tempfile().expect("a file");
    std::fs::write(&file, Vec::from_iter(bytes)).expect("a write");
    read_file(file.path(), &Options::default())
}

fn opaque(body: &str) -> Program {
    let functions = "uint u(uint x) { return x; } int i(int x) { return x; }
        float f(float x) { return x; } uint a, b; int e; float g;";
    glsl_main(functions, 1, body)
}

#[test]
fn integer_instructions() {
    let table = [
        ("i(-7) / i(2)", -3),
        ("i(-7) % 3", 2),
        ("i(7) % i(-3)", -2),
        ("i(16777217) % 2", 1),
        ("i(-8) >> u(1)", -4),
        ("u(0x80000000u) >> i(31)", 1),
        ("i(-1) < i(0)", 1),
        ("uint(i(-1)) < u(0)", 0),
        ("min(i(-1), i(1))", -1),
        ("findMSB(i(-9)) + findMSB(u(256)) * 10 + findLSB(u(4)) * 100", 283),
        ("bitfieldExtract(i(0xf0), 4, 4)", -1),
        ("bitfieldInsert(u(0xff), u(0), 2, 4)", 0xc3),
        ("bitCount(u(7))", 3),
        ("(umulExtended(u(0x80000001u), u(6), a, b), a * 10 + b)", 36),
        ("(uaddCarry(u(0xffffffffu), u(3), a) * 10 + a)", 21),
        ("(usubBorrow(u(1), u(2), a) + a)", 0),
        ("int(int8_t(i(0x180)))", -128),
        ("uint(uint16_t(u(0x12345)) + uint16_t(1))", 0x2346),
        ("unpack32(uint64_t(u(5)) << 32).y", 5),
        ("unpack8(u(0x01020304)).z", 2),
        ("(frexp(f(12), e), e)", 4),
        ("isinf(f(1) / f(0)) && isnan(f(0) / f(0))", 1),
        ("f(0) / f(0) != f(1)", 1),
        ("f(-1e30) > uintBitsToFloat(0xff800000u)", 1),
    ];
    check_table(&table, opaque, |n, code| format!("result[{n}] = uint({code});\n"), is_integer);
}

#[test]
fn float_instructions() {
    let table = [
        ("mod(f(-7.5), f(2))", 0.5),
        ("(modf(f(2.25), g) + g * 10)", 20.25),
        ("inverse(mat2(f(1), 2, 3, 4))[1][0]", 1.5),
        ("(inverse(mat3(f(2), 0, 1, 1, 3, 2, 1, 1, 4)) * vec3(4, 4, 7)).y", 1.0),
        ("outerProduct(vec2(f(2), 3), vec3(4, 5, 6))[2][1]", 18.0),
        ("(vec2(f(10), 1) * mat2(1, 2, 3, 4)).y", 34.0),
        ("vec3(f(1), 2, 3).zyx[i(2)]", 1.0),
        ("mix(f(1), f(2), true)", 2.0),
        ("unpackHalf2x16(u(0xc0003c00u)).y", -2.0),
    ];
    let store = |n, code: &str| format!("result[{n}] = floatBitsToUint({code});\n");
    check_table(&table, opaque, store, is_near);
}

pub fn control_flow() -> Program {
    let functions = "shared uint tile[4];
    uint search(uint list[3], uint wanted, inout uint steps) {
        for (uint i = 0; i < 3; i++) { steps++; if (list[i] == wanted) return i; }
        return 7;
    }";
    let body = "uint sum = 0, steps = 0, n = 0;
        for (uint i = 0; i < 5; i++) {
            uint x = 1;
            switch (i + t) {
                case 0: continue;
                case 1: x = 2;
                default: x *= 10; if (i == 4) break;
                case 3: case 9: sum += x; break;
                case 2: sum += 1000;
            }
            sum += 10000;
        }
        do { n++; } while (n < 3 && search(uint[](1, 2, 3), n, steps) < 7);
        tile[t] = n + steps;
        barrier();
        result[t] = sum + (t > 0 || steps++ > 0 ? tile[1 - t] : 0) * 100000;";
    glsl_main(functions, 2, body)
}

#[test]
fn loops_switches_and_calls() {
    assert_eq!(control_flow().out(2), [641_021, 651_031]);
}

#[test]
fn subgroup_instructions() {
    let body = "uvec4 odd = subgroupBallot(t % 2 == 1);
        result[t] = uint(subgroupElect()) + 10 * subgroupBallotExclusiveBitCount(odd)
            + 100 * subgroupBallotFindMSB(odd) + 1000 * subgroupClusteredAdd(t, 2)
            + 10000 * uint(subgroupInverseBallot(odd)) + 100000 * gl_SubgroupLtMask.x
            + 1000000 * uint(subgroupAllEqual(t / 4)) + 10000000 * (subgroupMin(int(t) - 1) + 2);";
    assert_eq!(glsl_main("", 4, body).out(4), [11_001_301, 11_111_300, 11_305_310, 11_715_310]);
}

#[test]
fn a_barrier_orders_buffers_only_after_a_fence() {
    let races = |between: &str| {
        glsl_main("", 2, &format!("result[t] = 1; {between} result[2 + t] = result[1 - t];"))
            .races()
    };
    assert!(races("barrier();"));
    assert!(races("memoryBarrierBuffer();"));
    assert!(races("memoryBarrierShared(); barrier();"));
    assert!(races("subgroupMemoryBarrier(); barrier();"));
    assert!(races("barrier(); memoryBarrierBuffer();"));
    assert!(races("if (t == 0) memoryBarrierBuffer(); barrier();"));
    assert!(races("memoryBarrierBuffer(); result[t] = 2; barrier();"));
    assert!(races(
        "memoryBarrier(); for (int i = 0; i < 2; i++) { barrier(); result[t ^ i] = 2; } return;"
    ));
    assert!(!races("memoryBarrierBuffer(); barrier();"));
    assert!(!races("groupMemoryBarrier(); barrier();"));
    for unfenced in [
        "result[4 + t] = 0;",
        "atomicAdd(result[4], 1);",
        "for (uint i = 0; i < 2; i++) result[4 + 2 * t + i] = 0;",
    ] {
        assert!(!races(&format!("memoryBarrierBuffer(); {unfenced} barrier();")), "{unfenced}");
    }
    assert!(races("memoryBarrierBuffer(); atomicAdd(result[t], 1); barrier();"));
    assert!(races("memoryBarrierBuffer(); result[4 + t] = result[3 - t]; barrier();"));
    assert!(!races("if (t < 2) memoryBarrierBuffer(); barrier();"));
    let one_writer =
        "if (t == 0) { result[0] = 1; memoryBarrier(); } barrier(); result[1 + t] = result[0];";
    let program = glsl_main("", 2, one_writer);
    assert!(!program.races() && program.assumes("coherent").is_some());
}

#[test]
fn a_fence_that_only_releases_is_unsupported() {
    let text = "#version 450
        #extension GL_KHR_memory_scope_semantics : require
        void main() {
            controlBarrier(gl_ScopeWorkgroup, gl_ScopeWorkgroup, gl_StorageSemanticsShared, gl_SemanticsRelease);
        }";
    let program = glsl_with(text, &Options::default());
    let first = &program.statements()[0].kind;
    assert!(matches!(first, StmtKind::Unsupported(what) if what.contains("only releases")));
}

#[test]
fn a_signed_remainder_is_an_assumption() {
    let assumes = |code| glsl_main("", 1, code).assumes("defined-arithmetic").is_some();
    assert!(assumes("result[0] = (int(t) - 1) % 48;") && !assumes("result[0] = t % 48;"));
}

#[test]
fn a_sampler_and_an_image_may_have_one_number() {
    let declarations = "layout(binding = 1) uniform sampler2D photo;
        layout(binding = 1, rgba8) uniform image2D image;";
    let copy = "imageStore(image, ivec2(t, 0), texelFetch(photo, ivec2(1 - t, 0), 0));";
    assert!(!glsl_main(declarations, 2, copy).races());
}

#[test]
fn a_subgroup_barrier_orders_only_its_subgroup() {
    let races = |other: &str| {
        let body = format!("s[t] = 1; subgroupBarrier(); result[t] = s[{other}];");
        glsl_main("shared uint s[8];", 8, &body).races()
    };
    assert!(races("t ^ 4") && !races("t ^ 1"));
}

#[test]
fn a_plain_access_stays_plain_beside_atomics() {
    assert!(glsl_main("shared uint n;", 2, "if (t == 0) n = 0; atomicAdd(n, 1);").races());
    assert!(
        !glsl_main("shared uint n;", 2, "if (t == 0) n = 0; barrier(); atomicAdd(n, 1);").races()
    );
}

#[test]
fn components_are_separate_and_start_undefined() {
    assert!(!glsl_main("shared uvec2 v;", 2, "v[t] = 1;").races());
    let mut options = interpreter::Options::default();
    options.checks.uninitialized = true;
    let program = glsl_main("shared uint s;", 1, "uint x; result[0] = s; result[1] = x;");
    assert!(matches!(
        program.run_as(&options).faults[..],
        [Fault::UninitializedCell { .. }, Fault::UninitializedLocal { .. }]
    ));
}

#[test]
fn views_of_one_binding_are_one_array() {
    let views = "layout(binding = 0) readonly buffer Wide { uvec2 pairs[]; };
        layout(binding = 0) buffer Narrow { uint16_t pad; uint16_t halves[]; };";
    let program = |body| glsl_main(views, 2, body);
    assert!(program("if (t == 0) result[3] = 1; else result[9] = pairs[1].y;").races());
    assert!(!program("if (t == 0) result[3] = 1; else result[9] = pairs[1].x;").races());
    assert!(program("if (t == 0) result[1] = 1; else halves[2] = uint16_t(1);").races());
    assert!(!program("if (t == 0) result[1] = 1; else halves[0] = uint16_t(1);").races());
    let joined = "if (t == 0) { halves[1] = uint16_t(2); halves[2] = uint16_t(3); result[0] = pairs[0].y + 1; }";
    assert_eq!(program(joined).out(4), [3, 3, 2, 3]);
}

const SPECIALISED: &str = "#version 450
    layout(local_size_x_id = 0) in;
    #ifdef NAMED
    layout(constant_id = 0) const uint SIZE = 4;
    #else
    const uint SIZE = gl_WorkGroupSize.x;
    #endif
    layout(constant_id = 1) const bool IS_ON = true;
    layout(binding = 0) writeonly buffer Out { uint result[]; };
    #ifdef TILE
    shared uint tile[SIZE * 2];
    #endif
    void main() {
        #ifdef TILE
        tile[gl_LocalInvocationIndex] = 1;
        #endif
        if (IS_ON) result[0] = SIZE;
    }";

#[test]
fn a_specialised_workgroup_size_is_never_taken_for_one() {
    let read = |defines: &[&str], mut options: Options| {
        options.defines.extend(defines.iter().map(|&name| (name.into(), None)));
        glsl_with(SPECIALISED, &options)
    };
    let size = |program: Program| program.kernel().launch.threads[0];
    assert_eq!(size(read(&[], Options::default())), Extent::Any);
    let named = read(&["NAMED", "TILE"], Options::default());
    assert!(named.assumes("defaults").is_some_and(|text| text.contains("SIZE = 4, IS_ON = true")));
    assert!(named.races());
    assert_eq!(size(named), Extent::Fixed(4));
    assert_eq!(size(read(&["NAMED"], params(&[("SIZE", "8")]))), Extent::Fixed(8));
    assert_eq!(size(read(&["TILE"], params(&[("0", "8")]))), Extent::Fixed(8));
    let threads = with(|options| options.threads = Some([8, 1, 1].map(Extent::Fixed)));
    assert_eq!(size(read(&["TILE"], threads)), Extent::Fixed(8));
    assert!(!read(&[], params(&[("IS_ON", "false")])).races());
    read(&["TILE"], Options::default()).fails(Unsupported, "--param local_size_x=VALUE");
}

#[test]
fn a_missing_workgroup_size_is_open() {
    let read = |layout: &str, options: &Options| {
        let buffer = "layout(binding = 0) buffer Out { uint result[]; };";
        glsl_with(
            &format!("{layout}\n{buffer} void main() {{ result[0] = gl_WorkGroupSize.x; }}"),
            options,
        )
    };
    let open = read("// No local_size_x here.", &Options::default());
    assert_eq!(open.kernel().launch.threads[0], Extent::Any);
    assert!(open.races() && open.kernel().remarks[0].message.contains("no `local_size`"));
    let stated = read("", &with(|options| options.threads = Some([8, 4, 1].map(Extent::Fixed))));
    assert_eq!(stated.kernel().launch.threads, [8, 4, 1].map(Extent::Fixed));
    assert!(stated.kernel().remarks.is_empty());
    assert_eq!(stated.run().arrays.values().next().map(|result| result.get(0)), Some(8));
    assert!(open.kernel().requirements.is_empty());
    read("#version 310 es\n#extension GL_OES_shader_image_atomic : require", &Options::default())
        .kernel();
    assert!(!read("layout(local_size_x = 1) in;", &Options::default()).races());
    for unsized_after_all in
        ["#ifdef WG\nlayout(local_size_x = WG) in;\n#endif\n", "uint local_size_x;"]
    {
        assert!(read(unsized_after_all, &Options::default()).races(), "{unsized_after_all}");
    }
    let define = ("SIZE".into(), Some("local_size_x = 3".into()));
    let defined = read("layout(SIZE) in;", &with(|options| options.defines.push(define)));
    assert_eq!(defined.kernel().launch.threads[0], Extent::Fixed(3));
}

#[test]
fn glslangs_errors_say_what_to_do() {
    for (text, help) in [
        ("#include \"gone.glsl\"\nvoid main() {}", "with -I"),
        ("#version 310 es\n#if FAST\n#endif\nvoid main() {}", "-D NAME=VALUE"),
        ("RWBuffer<uint> a;\n[numthreads(8, 1, 1)] void main() {}", "dxc -spirv"),
        ("#extension GL_EXT_unheard_of : require\nvoid main() {}", "a newer glslang"),
    ] {
        glsl_with(text, &Options::default()).fails(Invalid, help);
    }
}

#[test]
fn a_local_array_is_declared_where_it_is_named() {
    let program = glsl_main("", 2, "uint list[2];\nlist[t] = 1; result[0] = list[0];");
    let kernel = program.kernel();
    let span = kernel.arrays[kernel.array_named("list").expect("an array")].span;
    assert_eq!((program.sources.position(span).line, program.sources.text(span)), (11, "list"));
}

#[test]
fn uniforms_images_and_opengl() {
    let declarations = "uniform uint loose;
        layout(push_constant) uniform Push { uint n; layout(row_major) mat2 m; } push;
        layout(r32ui) uniform uimage2D image; uniform sampler2D photos[3];";
    let body = "imageStore(image, ivec2(1), uvec4(loose));
        imageAtomicAdd(image, ivec2(1), push.n);
        result[0] = imageLoad(image, ivec2(1)).x + imageSize(image).x * 100 + uint(texture(photos[loose], vec2(0)).x);";
    let program =
        glsl_with(&source(declarations, 1, body), &params(&[("loose", "3"), ("push.n", "20")]));
    assert_eq!(program.out(1), [223]);
    let kernel = program.kernel();
    let param = &kernel.params[kernel.param_named("push.m.c1.x").expect("a param")];
    assert!(matches!(param.origin, kpl::ir::ParamOrigin::Buffer { offset: 12, .. }), "{param:?}");
}

#[test]
fn reports_point_into_included_files() {
    let folder = tempfile::tempdir().expect("a folder");
    let write =
        |name: &str, text: &str| std::fs::write(folder.path().join(name), text).expect(name);
    write(
        "a.comp",
        "// Title\n#version 450\n#include \"b.glsl\"\nvoid main() {\n  put(); s[0] = s[1];\n}\n",
    );
    write("b.glsl", "shared uint s[2];\nvoid put() {\n  s[1] = 1;\n}\n");
    let read = || read_file(&folder.path().join("a.comp"), &Options::default());
    let program = read();
    let accesses = program.statements().into_iter().filter(|stmt| stmt.place().is_some());
    let places = accesses.map(|stmt| {
        let (file, line) =
            (program.sources[stmt.span.file].name(), program.sources.position(stmt.span).line);
        format!("{}:{line} {}", &file[file.len() - 6..], program.sources.text(stmt.span))
    });
    assert_eq!(Vec::from_iter(places), ["b.glsl:3 s[1]", "a.comp:5 s[1]", "a.comp:5 s[0]"]);
    assert!(program.dependencies.contains(&folder.path().join("b.glsl")));
    write("a.comp", "#include \"s.glsl\"\nvoid main() { put(); }");
    write("s.glsl", "shared uint s[2]; void put() { s[1] = 1; }");
    let program = read();
    let array = program.kernel().arrays.values().next().expect("an array");
    assert!(program.sources[array.span.file].name().ends_with("s.glsl"));
    write("s.glsl", "#include \"b.glsl\"\n");
    write("b.glsl", "shared uint s[2];\nvoid put() { gone = 1; }\n");
    assert_eq!(place_of_failure(&read()), ("b.glsl", 2, "void put() { gone = 1; }"));
    read().fails(Invalid, "undeclared identifier");
}

#[test]
fn a_module_is_read_in_either_byte_order_and_without_debug_information() {
    let words = words(&control_flow());
    let program = spirv(words.iter().flat_map(|word| word.to_be_bytes()));
    assert_eq!(program.out(1), [641_021]);
    let barrier = |program: &Program| {
        let mut all = program.statements().into_iter();
        let barrier = all.find(|stmt| matches!(stmt.kind, StmtKind::Barrier { .. })).expect("one");
        program.sources.text(barrier.span).to_owned()
    };
    assert_eq!(barrier(&program), "barrier();");
    let (mut stripped, mut rest) = (words[..5].to_vec(), &words[5..]);
    while let Some(first) = rest.first() {
        let instruction;
        (instruction, rest) = rest.split_at((first >> 16) as usize);
        // The debug instructions are numbered from 2 to 8.
        stripped.extend(instruction.iter().filter(|_| !(2..=8).contains(&(first & 0xffff))));
    }
    let program = spirv(stripped.iter().flat_map(|word| word.to_le_bytes()));
    assert!(barrier(&program).starts_with("OpControlBarrier"));
    assert!(program.kernel().array_named("binding_0_0").is_some());
}
