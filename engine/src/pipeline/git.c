#include "pipeline/git.h"

#include <string.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/error.h"
#include "exec/capture.h"
#include "exec/environment.h"
#include "file/path.h"

/* These shell lines print paths, each followed by a NUL. $0 is the revision. */
#define LIST_CHANGED                                                                               \
    "git rev-parse --git-dir > /dev/null"                                                          \
    " && git diff --name-only --no-renames --relative -z --end-of-options \"$0\" --"               \
    " && git ls-files -z --others --exclude-standard"
#define LIST_IGNORED "git ls-files -z --others --ignored --exclude-standard"

typedef struct git_output {
    prov__buffer paths;
    prov__buffer errors;
} git_output;

static bool keep_output(int stream, const void *bytes, size_t size, void *context)
{
    git_output *output = context;

    prov__buffer_add(stream == STDOUT_FILENO ? &output->paths : &output->errors, bytes, size);
    return true;
}

static int run_shell_line(prov__exit *ending, git_output *output, const char *folder,
                          const char *line, const char *base)
{
    const char *arguments[] = {"sh", "-c", line, base, NULL};
    prov__strings environment = {0};
    int rc = prov__environment_inherit(&environment);

    if (rc == PROV_OK) {
        prov__launch launch = {
            .program = "/bin/sh",
            .folder = folder,
            .arguments = (char *const *)arguments,
            .environment = environment.items,
            .streams = {-1},
            .keep_fd = -1,
        };

        rc = prov__capture(ending, launch, keep_output, output);
    }
    prov__strings_clear(&environment);
    return rc;
}

static int fail_with_first_line(const prov__buffer *errors, const char *base)
{
    const char *text = errors->size > 0 ? errors->bytes : "";

    return prov__fail(PROV_EFAILED, "git cannot say what has changed since '%s': %.*s", base,
                      (int)strcspn(text, "\n"), text);
}

static int add_printed_paths(prov__strings *paths, const prov__buffer *printed, const char *folder)
{
    size_t at = 0;
    int rc;

    while (at < printed->size) {
        const char *name = printed->bytes + at;
        char *path;

        if ((rc = prov__path_absolute(&path, folder, name)) < 0)
            return rc;
        if ((rc = prov__strings_adopt(paths, path)) < 0)
            return rc;
        at += strlen(name) + 1;
    }
    return PROV_OK;
}

static int ask_git(prov__strings *paths, const char *folder, const char *line, const char *base)
{
    git_output output = {0};
    prov__exit ending = {0};
    int rc;

    if ((rc = run_shell_line(&ending, &output, folder, line, base)) < 0)
        goto done;
    if ((rc = prov__buffer_check(&output.paths)) < 0)
        goto done;

    if (ending.status || ending.signal || ending.start_error)
        rc = fail_with_first_line(&output.errors, base);
    else
        rc = add_printed_paths(paths, &output.paths, folder);

done:
    prov__buffer_clear(&output.paths);
    prov__buffer_clear(&output.errors);
    return rc;
}

int prov__git_list_changes(prov__strings *changed, prov__strings *ignored, const char *folder,
                           const char *base)
{
    int rc;

    if ((rc = ask_git(changed, folder, LIST_CHANGED, base)) < 0)
        return rc;
    return ask_git(ignored, folder, LIST_IGNORED, base);
}
