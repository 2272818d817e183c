/* Runs after fork(), and must not allocate: see after_fork.h. */
#include "trace/tracer/programs.h"

#if PROV__CAN_TRACE

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "trace/tracer/resolve.h"

#define SCRIPT_LINE_SIZE 256   /* how much of a #! line the kernel reads */
#define INTERPRETERS_MAX 4     /* how many the kernel goes through */
#define MAPS_BYTES       16384 /* a program that has only just begun has mapped little */
#define INPUT_BYTES      65536 /* an input has its settings at its start */

/* Reads the start of a regular file, and ends it with a NUL. Returns its size. */
static size_t read_start(char *out, size_t capacity, const char *path)
{
    struct stat info;

    out[0] = '\0';
    if (stat(path, &info) < 0 || !S_ISREG(info.st_mode))
        return 0;

    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return 0;
    ssize_t size = read(fd, out, capacity - 1);
    close(fd);
    if (size < 0)
        return 0;
    out[size] = '\0';
    return (size_t)size;
}

static bool note_read(char out[PATH_MAX], const prov__task *task, const char *name)
{
    prov__lookup lookup = {.folder_fd = AT_FDCWD, .path = name, .follow = true};

    if (!prov__resolve(out, task, lookup))
        return false;
    prov__log_read(task->log, out);
    return true;
}

void prov__programs_note_interpreters(const prov__task *task, const char *path)
{
    char interpreter[PATH_MAX];

    for (int i = 0; i < INTERPRETERS_MAX; i++) {
        char line[SCRIPT_LINE_SIZE];

        if (read_start(line, sizeof line, path) <= 2 || memcmp(line, "#!", 2) != 0)
            return;

        char *name = line + 2 + strspn(line + 2, " \t");
        name[strcspn(name, " \t\n")] = '\0';
        if (!*name || !note_read(interpreter, task, name))
            return;
        path = interpreter;
    }
}

static void note_mapped_file(const prov__task *task, const char *name)
{
    prov__lookup lookup = {.folder_fd = AT_FDCWD, .path = name, .follow = true};
    char path[PATH_MAX];

    /* It is the kernel that wrote this path from the root, so a file that the program has named
     * keeps the route that it gave. */
    if (!prov__log_is_marked(task->log, PROV__MARK_OBSERVED, name) && access(name, F_OK) == 0 &&
        prov__resolve(path, task, lookup))
        prov__log_read(task->log, path);
}

static void note_mapped_files(const prov__task *task)
{
    char maps[MAPS_BYTES];

    prov__task_read_maps(maps, sizeof maps, task);

    /* On the line of a mapped file, its path runs from the first slash to the end. */
    char *name = strchr(maps, '/');
    while (name) {
        char *end = strchr(name, '\n');

        if (!end)
            return;
        *end = '\0';
        note_mapped_file(task, name);
        name = strchr(end + 1, '/');
    }
}

void prov__programs_note_executed(const prov__task *task)
{
    const prov__known_fact *fact = prov__task_fact(task, PROV__FACT_READS_VARIABLES, NULL);

    task->log->unexcused_task = 0;
    note_mapped_files(task);
    for (size_t i = 0; fact && fact->subjects[i]; i++)
        prov__log_text(task->log, PROV__EVENT_READS_VARIABLES, fact->subjects[i]);
}

void prov__programs_note_input(const prov__task *task, const char *path)
{
    const prov__known_fact *excuse = prov__task_excuse(task, path);
    char text[INPUT_BYTES];

    /* Our own reading would set off the watch. */
    if (!excuse || !excuse->judge_input || prov__log_is_marked(task->log, PROV__MARK_WATCHED, path))
        return;
    if (read_start(text, sizeof text, path) == 0)
        return;

    prov__input_verdict verdict = excuse->judge_input(text);
    if (verdict == PROV__INPUT_STARTS_AFRESH)
        prov__log_text(task->log, PROV__EVENT_STARTS_AFRESH, "");
    if (verdict == PROV__INPUT_CONTINUES)
        prov__log_text(task->log, PROV__EVENT_CONTINUES, "");
}

#endif
