//! A shader's textures: their sizes, and their texels as the cells of an array.

use kpl::ir::{ArrayId, Scalar, Value};
use naga::{ImageClass, ImageDimension, ScalarKind, StorageFormat};
use wgpu::{TextureFormat, TextureUsages, TextureViewDimension};

use crate::dispatch::{Resource, Texture};
use crate::supply::Supply;
use crate::{Device, Error, layout};

/// How a format keeps one channel.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Channel {
    /// As a scalar of this type.
    Plain(Scalar),
    /// As an integer of this type, whose greatest value stands for 1.
    Normalised(Scalar),
}

/// How the components of a texel, which are cells, are kept in a texture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Texels {
    format: TextureFormat,
    channel: Channel,
    /// The cells of a texel, and their type.
    components: usize,
    ty: Scalar,
}

impl Texels {
    fn stored_type(self) -> Scalar {
        let (Channel::Plain(ty) | Channel::Normalised(ty)) = self.channel;
        ty
    }

    /// Where a component lies in a texel, in bytes, if the format has it.
    fn offset(self, component: usize) -> Option<u64> {
        let is_swapped = self.format == TextureFormat::Bgra8Unorm && component < 3;
        let channel = if is_swapped { 2 - component } else { component };
        (channel < self.format.components().into())
            .then_some(channel as u64 * u64::from(self.stored_type().bytes()))
    }

    fn size(self) -> usize {
        usize::from(self.format.components()) * self.stored_type().bits() as usize / 8
    }

    fn supports_atomics(self, device: &Device) -> bool {
        let usages = self.format.guaranteed_format_features(device.0.device.features());
        usages.allowed_usages.contains(TextureUsages::STORAGE_ATOMIC)
    }

    fn encode(self, bits: u64) -> u64 {
        let value = Value::from_bits(self.ty, bits);
        match self.channel {
            Channel::Plain(ty) if ty.is_float() => kpl::ir::arithmetic::convert(value, ty).bits(),
            Channel::Plain(ty) => {
                Value::from_integer(ty, value.to_integer().clamp(ty.range().0, ty.range().1)).bits()
            }
            Channel::Normalised(ty) => {
                let scaled = value.to_float().clamp(-1.0, 1.0) * ty.range().1 as f64;
                Value::from_float(ty, scaled.round()).bits()
            }
        }
    }

    fn decode(self, bits: u64) -> u64 {
        let stored = Value::from_bits(self.stored_type(), bits);
        match self.channel {
            Channel::Plain(_) => kpl::ir::arithmetic::convert(stored, self.ty).bits(),
            Channel::Normalised(ty) => {
                let fraction = stored.to_float() / ty.range().1 as f64;
                Value::from_float(self.ty, fraction.max(-1.0)).bits()
            }
        }
    }

    /// What a shader reads from a cell of the array after these bits were put there.
    pub fn as_stored(self, cell: u64, bits: u64) -> u64 {
        match cell as usize % self.components {
            component if self.offset(component).is_some() => self.decode(self.encode(bits)),
            component => Value::from_integer(self.ty, (component == 3).into()).bits(),
        }
    }

    /// The relative error that rounding to this format may add.
    pub fn precision(self) -> f64 {
        match self.channel {
            Channel::Normalised(ty) => 1.0 / ty.range().1 as f64,
            Channel::Plain(Scalar::F16) => 1.0 / 1024.0,
            Channel::Plain(_) => 0.0,
        }
    }

    pub fn read(self, bytes: &[u8], cells: &mut [u64]) {
        let width = self.stored_type().bytes();
        let texels = bytes.chunks(self.size()).zip(cells.chunks_mut(self.components));
        for (texel, cells) in texels {
            for (component, cell) in cells.iter_mut().enumerate() {
                *cell = match self.offset(component) {
                    Some(offset) => self.decode(layout::read(texel, offset, width)),
                    None => self.as_stored(component as u64, 0),
                };
            }
        }
    }

    fn write(self, cells: &[u64], bytes: &mut [u8]) {
        let width = self.stored_type().bytes();
        for (texel, cells) in bytes.chunks_mut(self.size()).zip(cells.chunks(self.components)) {
            for (component, &cell) in cells.iter().enumerate() {
                if let Some(offset) = self.offset(component) {
                    layout::write(texel, offset, width, self.encode(cell));
                }
            }
        }
    }
}

/// A texture that a shader declares.
pub(crate) struct TextureLayout {
    /// `None` if the kernel neither loads nor stores its texels.
    pub array: Option<ArrayId>,
    pub texels: Texels,
    /// Whether the entry point reads it through a sampler.
    pub is_filtered: bool,
    is_storage: bool,
    view: TextureViewDimension,
    size: wgpu::Extent3d,
}

impl TextureLayout {
    /// The error names what cannot be bound. The sides are the params `NAME.width` and so on.
    pub fn new(
        supply: Supply,
        (name, array): (&str, Option<ArrayId>),
        (dimension, arrayed, class): (ImageDimension, bool, ImageClass),
        is_filtered: bool,
    ) -> Result<Self, &'static str> {
        let side = |what: &str| {
            let param = supply.kernel.param_named(&format!("{name}.{what}"));
            param.map_or(1, |id| supply.param(id).bits() as u32)
        };
        let (width, height) = (side("width"), side("height"));
        let (view, [height, depth_or_array_layers]) = match (dimension, arrayed) {
            (ImageDimension::D1, false) => (TextureViewDimension::D1, [1, 1]),
            (ImageDimension::D2, false) => (TextureViewDimension::D2, [height, 1]),
            (ImageDimension::D2, true) => (TextureViewDimension::D2Array, [height, side("layers")]),
            (ImageDimension::D3, false) => (TextureViewDimension::D3, [height, side("depth")]),
            (ImageDimension::Cube, false) if array.is_none() => {
                (TextureViewDimension::Cube, [width, 6])
            }
            (ImageDimension::Cube | ImageDimension::D1 | ImageDimension::D3, _) => {
                return Err("a texture of this shape");
            }
        };
        if side("levels") != 1 {
            return Err("a texture with several mip levels");
        }
        let (format, channel) = match class {
            ImageClass::Sampled { multi: false, kind } => storage_format(match kind {
                ScalarKind::Sint => StorageFormat::Rgba32Sint,
                ScalarKind::Uint => StorageFormat::Rgba32Uint,
                // Every device can filter this one.
                _ if is_filtered => StorageFormat::Rgba16Float,
                _ => StorageFormat::Rgba32Float,
            })?,
            ImageClass::Storage { format, .. } => storage_format(format)?,
            ImageClass::Sampled { multi: true, .. } => return Err("a multisampled texture"),
            ImageClass::Depth { .. } => return Err("a depth texture"),
            ImageClass::External => return Err("an external texture"),
        };
        let shape = array.map(|id| &supply.kernel.arrays[id].shape);
        let ty = shape.and_then(|it| layout::cell_types(it).pop_first()).unwrap_or(Scalar::F32);
        let components = shape.map_or(1, |it| layout::cell_count(it, &|_| 1)) as usize;
        Ok(Self {
            array,
            texels: Texels { format, channel, components, ty },
            is_filtered,
            is_storage: matches!(class, ImageClass::Storage { .. }),
            view,
            size: wgpu::Extent3d { width, height, depth_or_array_layers },
        })
    }

    /// wgpu's GL back end binds only the first slice of a 3D storage texture.
    pub fn is_sliced_by_gl(&self) -> bool {
        self.is_storage
            && self.view == TextureViewDimension::D3
            && self.size.depth_or_array_layers > 1
    }

    pub fn fill(
        &self,
        device: &Device,
        supply: Supply,
        read_back: bool,
    ) -> Result<Resource, Error> {
        let wgpu::Extent3d { width, height, depth_or_array_layers: depth } = self.size;
        let sides = [width, height, depth].map(u128::from);
        let size = sides.iter().product::<u128>() * self.texels.size() as u128;
        let most = device.largest_buffer();
        device.check_limit(size, most, "bytes for a texture", "use a smaller texture")?;
        let mut bytes = vec![0; size as usize];
        if let Some(array) = self.array {
            self.texels.write(&supply.initial(array, 0), &mut bytes);
        }
        let usage = match self.is_storage {
            false => TextureUsages::TEXTURE_BINDING,
            true if self.texels.supports_atomics(device) => {
                TextureUsages::STORAGE_BINDING | TextureUsages::STORAGE_ATOMIC
            }
            true => TextureUsages::STORAGE_BINDING,
        };
        let (format, view, size) = (self.texels.format, self.view, self.size);
        Ok(Resource::Texture(Texture { format, view, size, usage, bytes, read_back }))
    }
}

fn storage_format(format: StorageFormat) -> Result<(TextureFormat, Channel), &'static str> {
    use Channel::{Normalised, Plain};
    use Scalar::{F16, F32, I8, I16, I32, U8, U16, U32, U64};
    macro_rules! formats {
        ($($($name:ident)|+ => $channel:expr,)+) => {
            match format {
                $($(StorageFormat::$name => Ok((TextureFormat::$name, $channel)),)+)+
                StorageFormat::Rgb10a2Uint
                | StorageFormat::Rgb10a2Unorm
                | StorageFormat::Rg11b10Ufloat => Err("a format whose channels are not whole bytes"),
            }
        };
    }
    formats! {
        R8Unorm | Rg8Unorm | Rgba8Unorm | Bgra8Unorm => Normalised(U8),
        R8Snorm | Rg8Snorm | Rgba8Snorm => Normalised(I8),
        R16Unorm | Rg16Unorm | Rgba16Unorm => Normalised(U16),
        R16Snorm | Rg16Snorm | Rgba16Snorm => Normalised(I16),
        R8Uint | Rg8Uint | Rgba8Uint => Plain(U8),
        R8Sint | Rg8Sint | Rgba8Sint => Plain(I8),
        R16Uint | Rg16Uint | Rgba16Uint => Plain(U16),
        R16Sint | Rg16Sint | Rgba16Sint => Plain(I16),
        R32Uint | Rg32Uint | Rgba32Uint => Plain(U32),
        R32Sint | Rg32Sint | Rgba32Sint => Plain(I32),
        R64Uint => Plain(U64),
        R16Float | Rg16Float | Rgba16Float => Plain(F16),
        R32Float | Rg32Float | Rgba32Float => Plain(F32),
    }
}
