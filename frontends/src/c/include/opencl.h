// What an OpenCL device defines beyond clang's own header.

#define __OPENCL_VERSION__ __OPENCL_C_VERSION__
#define __IMAGE_SUPPORT__ 1
#define counter32_t volatile __global uint *

// C99 leaves the body of a plain inline function, even a kernel, out of an unoptimised build.
#define inline
#define __inline inline
#define __inline__ inline

#define __KPL_DECLARE
// A pointer into any address space, or an image.
#define __KPL_ARRAY ...
#pragma OPENCL EXTENSION __cl_clang_variadic_functions : enable
bool __kpl___read(int, ...);
bool __kpl___write(int, ...);
int4 __kpl_result_int4(void);
#define __read(p) __kpl___read(0, p)
#define __write(p) __kpl___write(0, p)
#define CL_DEVICE_IMAGE2D_MAX_WIDTH 8192
#define CL_DEVICE_IMAGE2D_MAX_HEIGHT 8192
#define __all(x) __kpl_every(x)
#define __return_val_int4() __kpl_result_int4()
