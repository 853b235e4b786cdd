//! Runs a shader as the user wrote it. The IR says only what to put in its resources.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::time::Duration;

use kpl::diagnostic::Diagnostic;
use kpl::ir::{ArrayId, Binding, ExprKind, Kernel, ParamId, ParamOrigin, Value};
use naga::valid::{GlobalUse, ModuleInfo};
use naga::{AddressSpace, GlobalVariable, Module, ResourceBinding, ShaderStage, TypeInner};

use crate::device::refused;
use crate::dispatch::{Job, Pipeline, Resource};
use crate::error::with_causes;
use crate::supply::Supply;
use crate::texture::TextureLayout;
use crate::{Backend, Device, Error, ErrorKind, Execution, codegen, layout, on_deep_stack, spirv};

/// The source of a shader.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Shader<'a> {
    Wgsl(&'a str),
    SpirV(&'a [u32]),
}

/// A shader as naga reads it, which tells what the entry point binds.
pub(crate) struct Native<'a> {
    device: Device,
    shader: Shader<'a>,
    module: Module,
    info: ModuleInfo,
    entry_point: usize,
}

/// What a pipeline of a shader is made for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Specialisation {
    threads: [u32; 3],
    overrides: BTreeMap<ParamId, Value>,
}

impl Specialisation {
    pub fn of(supply: Supply) -> Self {
        let params = supply.kernel.params.iter();
        let overrides =
            params.filter(|(_, param)| matches!(param.origin, ParamOrigin::Override { .. }));
        let overrides = overrides.map(|(id, _)| (id, supply.param(id))).collect();
        Self { threads: supply.inputs.launch.threads(), overrides }
    }
}

/// `None` stands for the immediates.
fn place_of(binding: Binding) -> Option<ResourceBinding> {
    match binding {
        Binding::Storage { group, binding, .. }
        | Binding::Uniform { group, binding }
        | Binding::Texture { group, binding } => Some(ResourceBinding { group, binding }),
        Binding::Immediate => None,
    }
}

fn arrays_at(supply: Supply, place: Option<ResourceBinding>) -> Vec<ArrayId> {
    let arrays = supply.kernel.arrays.iter();
    arrays.filter(|(_, it)| it.binding.map(place_of) == Some(place)).map(|(id, _)| id).collect()
}

fn length_of(supply: Supply, id: ArrayId) -> Result<u32, Error> {
    let array = &supply.kernel.arrays[id];
    match supply.stated_length(id) {
        None if array.shape.is_sized_at_launch() => {
            let diagnostic =
                Diagnostic::new(format!("the length of `{}` is not known", array.name))
                    .label(array.span, "the device needs a buffer for it")
                    .help(format!("give it with `--len {}=N`", array.name));
            Err(ErrorKind::Unsupported.because(diagnostic))
        }
        length => Ok(length.unwrap_or(0)),
    }
}

impl<'a> Native<'a> {
    pub fn read(device: &Device, shader: Shader<'a>, entry_point: &str) -> Result<Self, Error> {
        let refused = |reason: String| refused(device.info(), &reason);
        let (module, info) = on_deep_stack(|| {
            let module = match shader {
                Shader::Wgsl(text) => {
                    naga::front::wgsl::parse_str(text).map_err(|e| with_causes(&e))
                }
                Shader::SpirV(words) => spirv::read(words, &BTreeMap::new(), None),
            }?;
            codegen::validate(&module).map(|info| (module, info))
        })
        .map_err(refused)?;
        let is_ours =
            |it: &naga::EntryPoint| it.stage == ShaderStage::Compute && it.name == entry_point;
        let entry_point = (module.entry_points.iter().position(is_ours))
            .ok_or_else(|| refused(format!("The shader has no entry point `{entry_point}`.")))?;
        Ok(Self { device: device.clone(), shader, module, info, entry_point })
    }

    pub fn compile(
        &self,
        kernel: &Kernel,
        wanted: &Specialisation,
        limit: Duration,
    ) -> Result<Pipeline, Error> {
        let entry_point = &self.module.entry_points[self.entry_point];
        let id_of = |param: ParamId| match kernel.params[param].origin {
            ParamOrigin::Override { id } => id,
            _ => None,
        };
        let (source, overrides) = match self.shader {
            Shader::Wgsl(text) => {
                // An override can decide how much shared memory there is. wgpu checks it then.
                if self.module.overrides.is_empty() {
                    self.device
                        .check_module(&self.module, self.info.get_entry_point(self.entry_point))?;
                }
                let overrides = wanted.overrides.iter().filter_map(|(&param, value)| {
                    let (id, name) = (id_of(param), &kernel.params[param].name);
                    let mut declared = self.module.overrides.iter();
                    let exists =
                        id.is_some() || declared.any(|(_, it)| it.name.as_ref() == Some(name));
                    exists.then(|| {
                        (id.map_or_else(|| name.clone(), |id| id.to_string()), value.to_float())
                    })
                });
                (wgpu::ShaderSource::Wgsl(Cow::Owned(text.to_owned())), overrides.collect())
            }
            // wgpu would read the words with naga too, which takes a specialised group size for 1.
            Shader::SpirV(words) => {
                let constants = wanted.overrides.iter();
                let constants = constants
                    .filter_map(|(&param, value)| Some((id_of(param)?.into(), value.bits())));
                let mut module = on_deep_stack(|| {
                    spirv::read(words, &constants.collect(), Some(wanted.threads))
                })
                .map_err(|reason| refused(self.device.info(), &reason))?;
                module.entry_points[self.entry_point].workgroup_size = wanted.threads;
                self.device.check_module(&module, self.info.get_entry_point(self.entry_point))?;
                (wgpu::ShaderSource::Naga(Cow::Owned(module)), Vec::new())
            }
        };
        Pipeline::compile(&self.device, limit, source, entry_point.name.clone(), overrides)
    }

    /// The textures that the entry point uses.
    pub fn textures(
        &self,
        supply: Supply,
    ) -> Result<BTreeMap<ResourceBinding, TextureLayout>, Error> {
        let uses = self.info.get_entry_point(self.entry_point);
        let mut textures = BTreeMap::new();
        for (handle, global) in self.module.global_variables.iter() {
            if let TypeInner::Image { dim, arrayed, class } = self.module.types[global.ty].inner
                && let Some(place) = global.binding.filter(|_| !uses[handle].is_empty())
            {
                let array = arrays_at(supply, Some(place)).first().copied();
                let name = array.map(|id| &supply.kernel.arrays[id].name).or(global.name.as_ref());
                let named = (name.map_or("", String::as_str), array);
                let is_filtered = uses.sampling_set.iter().any(|pair| pair.image == handle);
                let texture = TextureLayout::new(supply, named, (dim, arrayed, class), is_filtered)
                    .map_err(|what| self.cannot_bind(supply, global, what))?;
                if texture.is_sliced_by_gl() && self.device.info().backend == Backend::Gl {
                    return Err(self.cannot_bind(
                        supply,
                        global,
                        "a 3D storage texture through GL",
                    ));
                }
                textures.insert(place, texture);
            }
        }
        Ok(textures)
    }

    pub fn run(
        &self,
        pipeline: &Pipeline,
        supply: Supply,
        limit: Duration,
    ) -> Result<Execution, Error> {
        let uses = self.info.get_entry_point(self.entry_point);
        let mut job = Job { groups: supply.inputs.launch.groups(), ..Job::default() };
        let textures = self.textures(supply)?;
        let globals = self.module.global_variables.iter();
        for (handle, global) in globals.filter(|(handle, _)| !uses[*handle].is_empty()) {
            let read_back = uses[handle].intersects(GlobalUse::WRITE | GlobalUse::ATOMIC);
            if global.space == AddressSpace::Immediate {
                job.immediates = self.fill(supply, global)?;
            }
            let Some(place) = global.binding else { continue };
            let resource = match (global.space, &self.module.types[global.ty].inner) {
                (_, &TypeInner::Sampler { comparison }) => Resource::Sampler { comparison },
                (_, TypeInner::Image { .. }) => {
                    textures[&place].fill(&self.device, supply, read_back)?
                }
                (AddressSpace::Handle, _) | (_, TypeInner::BindingArray { .. }) => {
                    return Err(self.cannot_bind(supply, global, "a resource of this type"));
                }
                (AddressSpace::Uniform, _) => Resource::Uniform(self.fill(supply, global)?),
                _ => Resource::Storage { bytes: self.fill(supply, global)?, read_back },
            };
            job.resources.insert(place, resource);
        }
        let finished = pipeline.dispatch(job, limit)?;
        let mut arrays = BTreeMap::new();
        for (id, array) in supply.kernel.arrays.iter().filter(|(_, it)| it.space.spans_groups()) {
            let length = supply.stated_length(id).unwrap_or_else(|| supply.listed_length(id));
            let mut cells = supply.initial(id, length);
            if let Some(place) = array.binding.and_then(place_of)
                && let Some(bytes) = finished.contents.get(&place)
            {
                match textures.get(&place) {
                    Some(texture) => texture.texels.read(bytes, &mut cells),
                    None => {
                        cells.clear();
                        layout::each_offset(
                            &array.shape,
                            0,
                            &supply.lengths(length),
                            &mut |at, ty| {
                                cells.push(layout::read(bytes, at, ty.bytes()));
                            },
                        );
                    }
                }
            }
            arrays.insert(id, cells);
        }
        let formats = textures.values().filter_map(|it| Some((it.array?, it.texels))).collect();
        Ok(Execution { arrays, dispatch_time: finished.time, fault: None, formats })
    }

    /// The bytes of a buffer or of the immediates: its cells, with its params written over them.
    fn fill(&self, supply: Supply, global: &GlobalVariable) -> Result<Vec<u8>, Error> {
        let kernel = supply.kernel;
        let least = self.module.types[global.ty].inner.size(self.module.to_ctx());
        let mut bytes = vec![0; least.next_multiple_of(4) as usize];
        for id in arrays_at(supply, global.binding) {
            let (array, length) = (&kernel.arrays[id], length_of(supply, id)?);
            let size_at = |length| layout::byte_size(&array.shape, &supply.lengths(length));
            let size = size_at(length).next_multiple_of(4).max(bytes.len() as u64);
            self.device.check_buffer(array, size)?;
            if size_at(length.saturating_add(1)) <= size
                && kernel.exprs.values().any(|expr| expr.kind == ExprKind::Length(id))
            {
                let message = format!("no buffer gives `{}` a length of {length}", array.name);
                let diagnostic = Diagnostic::new(message)
                    .label(array.span, format!("the shortest that would do has {size} bytes"))
                    .help(format!("choose a greater length with `--len {}=N`", array.name));
                return Err(ErrorKind::Limit.because(diagnostic));
            }
            bytes.resize(size as usize, 0);
            let mut cells = supply.initial(id, length).into_iter();
            layout::each_offset(&array.shape, 0, &supply.lengths(length), &mut |offset, ty| {
                layout::write(&mut bytes, offset, ty.bytes(), cells.next().unwrap_or(0));
            });
        }
        for (id, param) in kernel.params.iter() {
            if let ParamOrigin::Buffer { binding, offset } = param.origin
                && place_of(binding) == global.binding
                && offset as usize + param.ty.bytes() as usize <= bytes.len()
            {
                layout::write(&mut bytes, offset.into(), param.ty.bytes(), supply.param(id).bits());
            }
        }
        Ok(bytes)
    }

    fn cannot_bind(&self, supply: Supply, global: &GlobalVariable, what: &str) -> Error {
        let kernel = supply.kernel;
        let array = arrays_at(supply, global.binding).first().map(|&id| &kernel.arrays[id]);
        let name = global.name.as_deref().unwrap_or("a resource");
        let diagnostic = Diagnostic::new(format!("cannot bind `{name}` on {}", self.device.info()))
            .label(array.map_or(kernel.span, |it| it.span), format!("not supported: {what}"))
            .help("`run --on interpreter` needs no device");
        ErrorKind::Unsupported.because(diagnostic)
    }
}
