/**
 * @file
 * Watching the work of a function, and saying what else it depends on.
 *
 * A function with the flag PROV_FUNCTION_WATCHED is watched as a command is. It is served only while
 * the files that it used are unchanged, and a hit restores those that it wrote in the current folder.
 * Most programs need only that flag. This header is for those that know more than the system calls
 * show, such as bindings to other languages. docs/c-api.md has the rules.
 */
#ifndef PROV_WATCH_H
#define PROV_WATCH_H

#include <prov/process.h>

PROV_BEGIN_DECLS

/**
 * Say that the work of a function reads an environment variable, whether or not that is set.
 *
 * The result is then served only while the variable is as it is when the work ends. Its value is not
 * stored. The variables that never count for a command do not count here either.
 *
 * @param name The variable, or "*" for all of them.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the name is empty.
 *            PROV_ETYPE if the process is a command or a plugin's.
 *            PROV_ESTATE if the process has ended.
 *            A failure is remembered, and fails the run too.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_process_use_variable(prov_process *process, const char *name);

/**
 * From an `accept` hook that is about to turn a source down, say what has changed since that ran.
 *
 * The reason for the miss is then "changed", and not "refused".
 *
 * @param words Completes the sentence "since node 12, ...".
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if `words` is NULL.
 *            PROV_ETYPE if the process is a command or a plugin's.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_process_report_change(prov_process *process, const char *words);

/**
 * Say that the thread which began a watched call turns to other work, or that it comes back.
 *
 * A coroutine does this each time that it yields. Meanwhile the thread counts as any other does:
 * what it reads still counts, and if it writes a file, the call is not cached. This does nothing to a
 * call that is not being watched.
 *
 * Ownership: Nothing is retained. `process` may be NULL.
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API void prov_process_set_suspended(prov_process *process, bool suspended);

/**
 * Hide what a thread does from every watched function of this program, or show it again.
 *
 * Use it for a thread that has no part in any result, such as one that keeps a log. The programs that
 * a hidden thread starts are hidden too. Show a thread again before it ends. At most 256 threads are
 * hidden at once, and any more stay in view.
 *
 * @param thread The kernel's id of the thread, as `gettid()` gives it, or 0 for the calling one.
 * @return Whether the thread was hidden before.
 *
 * Ownership: Nothing is retained.
 * Errors:    None.
 * Threads:   Any thread.
 * Since:     1.1
 */
PROV_API bool prov_thread_set_hidden(int64_t thread, bool hidden);

PROV_END_DECLS
#endif
