//! Choosing a device from the command line, and reporting its errors and differences.

use std::fmt::Write;

use kpl::finding::{Finding, FindingKind};
use kpl::inputs::{Inputs, Layout};
use kpl::ir::Kernel;
use kpl_frontends::Native;
use kpl_gpu::{AdapterInfo, Choice, Device, Difference, Error, ErrorKind, Session, Shader};
use serde_json::json;

use crate::execution::Loaded;
use crate::execution::inputs::sizes::Bounds;
use crate::failure::Failure;
use crate::output;
use crate::report::{KernelReport, printable};

pub const DIFFERENCES_SHOWN: usize = 8;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Backend {
    Vulkan,
    Metal,
    Dx12,
    #[value(alias = "gles", alias = "opengl")]
    Gl,
}

#[derive(Clone, Debug, clap::Args)]
pub struct DeviceFlags {
    /// A part of the name of the adapter to use; `kplverify doctor` lists them [default: hardware
    /// where there is some]
    #[arg(long, value_name = "NAME", help_heading = "Device")]
    adapter: Option<String>,

    /// The graphics API to use
    #[arg(long, ignore_case = true, help_heading = "Device")]
    backend: Option<Backend>,
}

impl DeviceFlags {
    /// The best device that the flags allow, or all of them.
    pub fn open(&self, all: bool) -> Result<Vec<Device>, Error> {
        let mut choice = Choice::default();
        choice.adapter.clone_from(&self.adapter);
        choice.backend = self.backend.map(|backend| match backend {
            Backend::Vulkan => kpl_gpu::Backend::Vulkan,
            Backend::Metal => kpl_gpu::Backend::Metal,
            Backend::Dx12 => kpl_gpu::Backend::Dx12,
            Backend::Gl => kpl_gpu::Backend::Gl,
        });
        if all { Device::open_all(&choice) } else { Ok(vec![Device::open(&choice)?]) }
    }
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct ShaderFlags {
    /// Give the device a shader generated from kplverify's IR, in place of the one in the file
    #[arg(long, help_heading = "Device")]
    from_ir: bool,
}

/// A shader goes to the device as it was written, and any other kernel through the IR.
pub fn session<'a>(
    device: &Device,
    loaded: &'a Loaded,
    flags: ShaderFlags,
) -> Result<Session<'a>, Error> {
    let shader = loaded.native.as_ref().filter(|_| !flags.from_ir).map(|native| match native {
        Native::Wgsl(text) => Shader::Wgsl(text),
        Native::SpirV(words) => Shader::SpirV(words),
    });
    let open = |shader| Session::new(device, &loaded.kernel, shader, loaded.options.verify.timeout);
    match open(shader) {
        // The front end reads more of SPIR-V than naga does.
        Err(error) if matches!(shader, Some(Shader::SpirV(_))) => {
            let reason = printable(&error.diagnostic.notes.join(" "));
            output::eprint(&format!(
                "note: naga cannot read this shader, so the device runs one generated from the IR: {reason}\n"
            ));
            open(None)
        }
        opened => opened,
    }
}

pub fn bounds_of(kernel: &Kernel, session: &Session) -> Result<Bounds, Error> {
    let limits = session.device().launch_limits();
    let subgroup_size = session.subgroup_size()?.unwrap_or(Bounds::usual(kernel).subgroup_size);
    Ok(Bounds {
        threads: limits.threads,
        threads_per_group: limits.threads_per_group,
        subgroup_size,
    })
}

pub fn finding(error: Error) -> Finding {
    let kind = match error.kind {
        ErrorKind::Unsupported | ErrorKind::LoopCap => FindingKind::Unsupported,
        ErrorKind::TimeLimit => FindingKind::Timeout,
        _ => FindingKind::Invalid,
    };
    Finding::unconfirmed(kind, *error.diagnostic)
}

pub fn failure(loaded: &Loaded, error: Error) -> Failure {
    let file = loaded.path.to_string_lossy();
    KernelReport::unread(&file, &loaded.kernel.name, &[finding(error)], &loaded.sources).into()
}

pub fn json(adapter: &AdapterInfo) -> serde_json::Value {
    json!({
        "name": adapter.name,
        "backend": adapter.backend.to_string().to_lowercase(),
        "driver": adapter.driver,
        "software": adapter.software,
    })
}

/// The first differences, a line each.
pub fn difference_lines(kernel: &Kernel, inputs: &Inputs, differences: &[Difference]) -> String {
    let layout = Layout::new(kernel, inputs);
    let mut text = String::new();
    for Difference { array, cell, interpreter, device, .. } in
        differences.iter().take(DIFFERENCES_SHOWN)
    {
        let cell = layout.describe(*array, *cell);
        writeln!(text, "  {cell}: the interpreter has {interpreter}, the device {device}").ok();
    }
    if let Some(more) = differences.len().checked_sub(DIFFERENCES_SHOWN).filter(|more| *more > 0) {
        writeln!(text, "  and {more} more").ok();
    }
    text
}
