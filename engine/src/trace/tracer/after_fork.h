/* EVERYTHING IN THIS FOLDER RUNS AFTER fork(), in the supervisor or in the program's own process.
 *
 * Another thread of the host may have held any lock at the moment of the fork, and nothing will
 * ever release it. So code here must not:
 *
 * - allocate from the heap, directly or through Jansson, prov__buffer, fopen() or opendir();
 * - take a lock, or use the store;
 * - set an error message. A failure is an errno value, which the supervisor passes on.
 *
 * It uses the stack, memory that was allocated before the fork, mmap() and system calls. */
#ifndef PROV__TRACE_TRACER_AFTER_FORK_H
#define PROV__TRACE_TRACER_AFTER_FORK_H

#include <prov/base.h>

/* Where this is 0, the folder compiles to a prov__tracer_init() that returns false. */
#if defined(__linux__) && (defined(__x86_64__) || defined(__aarch64__))
#define PROV__CAN_TRACE 1
#include <linux/audit.h>
#ifdef __x86_64__
#define PROV__NATIVE_ARCHITECTURE AUDIT_ARCH_X86_64
#else
#define PROV__NATIVE_ARCHITECTURE AUDIT_ARCH_AARCH64
#endif
#else
#define PROV__CAN_TRACE 0
#endif

#endif
