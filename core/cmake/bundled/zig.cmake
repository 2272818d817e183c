# A toolchain file for the portable build. Zig's C compiler can link against an older glibc than the
# machine's own, and for another processor.
#
#   PROV_ZIG   the zig program
#   PROV_ARCH  x86_64 or aarch64
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES PROV_ZIG PROV_ARCH)
set(CMAKE_C_COMPILER ${PROV_ZIG} cc)
set(CMAKE_C_COMPILER_TARGET ${PROV_ARCH}-linux-gnu.2.28)

# Zig adds debugging information unless it is told not to. It also forbids 512-bit vectors even in
# the functions that are used only if the processor has them.
set(CMAKE_C_FLAGS_INIT -g0)
if(PROV_ARCH STREQUAL x86_64)
    string(APPEND CMAKE_C_FLAGS_INIT " -mevex512")
endif()

if(NOT PROV_ARCH STREQUAL CMAKE_HOST_SYSTEM_PROCESSOR)
    set(CMAKE_SYSTEM_NAME Linux)
    set(CMAKE_SYSTEM_PROCESSOR ${PROV_ARCH})
    set(CMAKE_CROSSCOMPILING_EMULATOR qemu-${PROV_ARCH} -L /usr/${PROV_ARCH}-linux-gnu)
endif()
