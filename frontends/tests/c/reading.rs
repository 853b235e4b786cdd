//! Files that are wrong, unusual, or beyond what can be modelled.

use kpl::finding::{Finding, FindingKind};
use kpl::interpreter::Ending;
use kpl_frontends::{Language, Program};

use crate::{kernel, options, read, run};

fn failure(program: &Program, position: usize) -> &Finding {
    &program.entries[position].kernel.as_ref().expect_err("a failed entry")[0]
}

fn names(program: &Program) -> Vec<&str> {
    program.entries.iter().map(|entry| entry.name.as_str()).collect()
}

#[test]
fn an_error_has_its_place() {
    let program = read(Language::OpenCl, "kernel void k(global int *a) {\n  a[0] = missing;\n}");
    let Finding { kind, diagnostic, .. } = failure(&program, 0);
    assert_eq!(*kind, FindingKind::Invalid);
    assert_eq!(diagnostic.message, "use of undeclared identifier 'missing'");
    assert_eq!(program.sources.text(diagnostic.labels[0].span), "missing");
    assert_eq!(program.sources.position(diagnostic.labels[0].span).line, 2);
}

#[test]
fn what_has_no_model_is_unsupported_at_its_place() {
    let program = read(
        Language::Cuda,
        "__device__ void elsewhere(int *);
         __device__ int down(int n) { return n ? 1 : down(n + 1); }
         __global__ void assembly() { asm(\"exit;\"); }
         __global__ void jump(int n) { if (!n) goto inside; while (n < 4) { n++; inside: n++; } }
         __global__ void no_body(int *a) { elsewhere(a); }
         __global__ void recursion(int n) { down(n); }
         __global__ void indirect(int **a) { (*a)[0] = 1; }
         __global__ void some_lanes() { __syncwarp(3); }",
    );
    for (name, expected, place) in [
        ("assembly", "inline assembly", "asm(\"exit;\")"),
        ("jump", "middle of a loop", "goto"),
        ("no_body", "`elsewhere`", "elsewhere(a)"),
        ("recursion", "recursive", "down(n + 1)"),
        ("indirect", "comes from a buffer", "(*a)[0]"),
        ("some_lanes", "only some lanes", "__syncwarp(3)"),
    ] {
        let (Ending::Unsupported { span, what }, _) = run(kernel(&program, name)) else {
            panic!("{name} ran");
        };
        assert!(what.contains(expected), "{name}: {what}");
        assert_eq!(program.sources.text(span), place);
    }
}

#[test]
fn a_value_that_cannot_be_computed_is_not_made_up() {
    let program =
        read(Language::OpenCl, "kernel void k(global float *a) { a[(int)tgamma(a[9] + 3)] = 1; }");
    assert!(
        matches!(run(kernel(&program, "k")), (Ending::Discarded(_), faults) if faults.is_empty())
    );
}

#[test]
fn host_code_says_which_instances_there_are() {
    let program = read(
        Language::Cuda,
        "#include <cuda_runtime.h>
         namespace fill { template <class T, int N> __global__ void with(T *a) { a[threadIdx.x] = N; } }
         template <class T> __global__ void never(T *a) {}
         __global__ void twin(int *a) {}
         __global__ void twin(float *a) {}
         void launch() {
           float *a;
           if (cudaMalloc(&a, 256) != cudaSuccess) return;
           fill::with<float, 3><<<dim3(2, 2), 64>>>(a);
         }
         int main() { cublasHandle_t handle; launch(); }",
    );
    assert_eq!(
        names(&program),
        ["fill::with<float, 3>", "fill::with<...>", "never", "twin", "twin(overload 2)"]
    );
    assert_eq!(failure(&program, 1).kind, FindingKind::Unsupported);
    assert_eq!(failure(&program, 2).kind, FindingKind::Unsupported);
    assert!(kernel(&program, "twin").remarks[0].message.contains("passed over"));
}

#[test]
fn includes_and_definitions_reach_clang() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let (headers, main) = (folder.path().join("my headers"), folder.path().join("main.cl"));
    std::fs::create_dir(&headers).unwrap();
    std::fs::write(headers.join("put.h"), "void put(global int *a) {\r\n  a[SLOT] = 1;\r\n}")
        .unwrap();
    std::fs::write(&main, "#include \"put.h\"\nkernel void k(global int *a) { put(a); }").unwrap();

    let mut options = options();
    let program = kpl_frontends::read_file(&main, &options);
    assert!(failure(&program, 0).diagnostic.help.as_ref().is_some_and(|help| help.contains("-I")));

    options.include_folders.push(headers.clone());
    options.defines.push(("SLOT".into(), Some("3".into())));
    let program = kpl_frontends::read_file(&main, &options);
    let store = kernel(&program, "k").main[0].span;
    assert_eq!(program.sources.text(store), "a[SLOT]");
    assert!(program.sources[store.file].name().ends_with("put.h"));
    // A header of the same name beside the file would be found first.
    for path in [headers.join("put.h"), folder.path().join("put.h")] {
        assert!(program.dependencies.contains(&path), "{:?}", program.dependencies);
    }
}

#[test]
fn long_and_deep_code_is_read() {
    let text = format!(
        "kernel void k(global int *a, int n) {{ a[0] = 0{}; {} }}",
        " + n * 3".repeat(2000),
        "if (n == 7) return; n++;".repeat(2000),
    );
    assert_eq!(run(kernel(&read(Language::OpenCl, &text), "k")).0, Ending::Finished);
}

#[test]
fn every_part_of_an_argument_has_a_name_of_its_own() {
    let program = read(
        Language::Cuda,
        "struct In { char n; };
         struct Out { short n; };
         struct Both : In, Out { int n; union { int a; float b; }; union { int c; float d; }; };
         __global__ void k(Both p) {}",
    );
    let params = kernel(&program, "k").params.values();
    let params: Vec<_> = params.map(|param| (param.name.as_str(), param.ty.bits())).collect();
    let expected =
        [("p.n_2", 8), ("p.n_3", 16), ("p.n", 32), ("p.unnamed[0]", 32), ("p.unnamed_2[0]", 32)];
    assert_eq!(params, expected);
}

#[test]
fn a_kernel_that_only_the_host_pass_sees_is_listed() {
    let verdicts = |guard: &str, host_code: &str| {
        let text = format!(
            "namespace n {{ template <class T> __global__ void k(T *a) {{}} }}
             void always(char *a) {{ n::k<<<1, 32>>>(a); }}
             {guard}
             {host_code}
             #endif"
        );
        let entries = read(Language::Cuda, &text).entries.into_iter();
        let mut verdicts = Vec::from_iter(entries.map(|entry| (entry.name, entry.kernel.is_ok())));
        verdicts.retain(|verdict| *verdict != ("n::k<char>".to_owned(), true));
        verdicts
    };
    let launch = "void sometimes(int *a) { n::k<<<1, 32>>>(a); }";
    let only = |name: &str, is_read| [(name.to_owned(), is_read)];
    assert_eq!(verdicts("#ifndef __CUDA_ARCH__", launch), only("n::k<int>", false));
    assert_eq!(verdicts("#if __CUDA_ARCH__ < 300", launch), only("n::k<int>", false));
    assert_eq!(verdicts("#if 1 || __CUDA_ARCH__", launch), only("n::k<int>", true));
    let plain = "__global__ void plain() {}";
    assert_eq!(verdicts("#ifndef __CUDA_ARCH__", plain), only("plain", false));
    let with_toolkit = "void other() { cublasHandle_t handle; }";
    assert_eq!(verdicts("#ifndef __CUDA_ARCH__", with_toolkit), only("n::k<...>", false));
}

#[test]
fn testing_for_an_extension_is_an_assumption() {
    let assumes = |first_line: &str| {
        let program = read(Language::OpenCl, &format!("{first_line}\nkernel void k() {{}}"));
        kernel(&program, "k").assumptions.iter().any(|assumption| assumption.name == "target")
    };
    assert!(assumes("#ifdef cl_khr_fp64\n#endif"));
    assert!(!assumes("#pragma OPENCL EXTENSION cl_khr_fp64 : enable"));
}

#[test]
fn no_directive_hides_a_template() {
    for directive in ["#line 1 \"gone.cu\"", "#pragma clang diagnostic ignored \"-Weverything\""] {
        let text = format!(
            "{directive}
             template <class T> __global__ void never(T *a) {{}}
             __global__ void plain() {{}}"
        );
        let program = read(Language::Cuda, &text);
        let unread = program.entries.iter().filter(|entry| entry.kernel.is_err());
        assert_eq!(Vec::from_iter(unread.map(|entry| &entry.name)), ["never"], "{directive}");
        kernel(&program, "plain");
    }
}

#[test]
fn a_template_is_a_kernel_without_the_macro_too() {
    for attribute in ["__attribute__((global))", "__attribute((noinline, global))"] {
        let text = format!(
            "template <class T> {attribute} void never(T *a) {{}}
             {attribute} void plain(int global) {{ if (min((global), 1)) {{}} }}"
        );
        let program = read(Language::Cuda, &text);
        let unread = program.entries.iter().filter(|entry| entry.kernel.is_err());
        assert_eq!(Vec::from_iter(unread.map(|entry| &entry.name)), ["never"], "{attribute}");
        kernel(&program, "plain");
    }
}

#[test]
fn no_kernel_of_the_same_name_hides_a_template() {
    for start in [
        "__attribute__((global)) void other() {}",
        "#line 1 \"gone.cu\"",
        "#pragma clang diagnostic ignored \"-Weverything\"",
    ] {
        let unread = |rest: &str| {
            let text = format!(
                "{start}
                 template <int N> __global__ void k(int *a) {{}}
                 template __global__ void k<1>(int *);
                 template __global__ void k<2>(int *);
                 {rest}"
            );
            let entries = read(Language::Cuda, &text).entries.into_iter();
            Vec::from_iter(entries.filter(|entry| entry.kernel.is_err()).map(|entry| entry.name))
        };
        assert_eq!(unread(""), [""; 0], "{start}");
        let twin = "namespace fresh { template <class T> __global__ void k(T *a) {} }";
        assert_eq!(unread(twin), ["k"], "{start}");
    }
}

#[test]
fn no_template_is_left_out() {
    let program = read(
        Language::Cuda,
        "#define HEAD template <class T> __global__ void
         #define DECLARE(name) __global__ void name(int *a);
         #define DEFINE(name) template <class T> __global__ void name##_all(T *a) {}
         #define PLAIN(name) __global__ void name##_all(int *a) {}
         namespace old { __global__ void k(int *a) {} }
         namespace fresh { template <class T> __global__ void k(T *a) {} }
         HEAD headed(T *a) {}
         DECLARE(declared)
         DEFINE(fill)
         PLAIN(clear)
         template <int N> __global__ void used(int *a);
         template <int N>
         __global__ void
         used(int *a) {}
         template __global__ void used<1>(int *);",
    );
    let unread = program.entries.iter().filter(|entry| entry.kernel.is_err());
    let unread: Vec<_> = unread.map(|entry| entry.name.as_str()).collect();
    assert_eq!(unread, ["k", "headed", "fill_all"]);
}

#[test]
fn a_macro_that_we_chose_is_an_assumption() {
    let assumes_target = |language, text: &str| {
        kernel(&read(language, text), "k").assumptions.iter().any(|each| each.name == "target")
    };
    let (cuda, opencl) = ("__global__ void k() {}", "kernel void k() {}");
    assert!(!assumes_target(Language::Cuda, cuda));
    assert!(assumes_target(Language::Cuda, &format!("#if __CUDA_ARCH__ >= 800\n#endif\n{cuda}")));
    assert!(assumes_target(Language::OpenCl, &format!("#if __OPENCL_VERSION__\n#endif\n{opencl}")));
}
