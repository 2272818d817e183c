/* The files that a command is given. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "command/command.h"
#include "command/outputs/places.h"
#include "file/files.h"
#include "file/path.h"
#include "store/lock.h"
#include "store/reading.h"
#include "store/settings.h"
#include "tree/scan.h"

static const prov__scan one_file = {.flags = PROV__SCAN_FOLLOW_TOP};

/* ---- Arguments that name files ---- */

static bool is_standard_stream(const char *path)
{
    static const char *const names[] = {"/dev/stdin",      "/dev/stdout",     "/dev/stderr",
                                        "/dev/fd/0",       "/dev/fd/1",       "/dev/fd/2",
                                        "/proc/self/fd/0", "/proc/self/fd/1", "/proc/self/fd/2"};

    for (size_t i = 0; i < PROV__COUNT(names); i++)
        if (strcmp(path, names[i]) == 0)
            return true;
    return false;
}

/* Inside an output folder, an argument may name a file that the command will write, or one that
 * the user put there for it to read. It is an input unless a command is known to have written it. */
static int consider_inside_output(prov_process *process, const prov__place *place,
                                  const prov__output *output)
{
    prov__command *command = process->state;
    prov__core *core = &process->store->core;
    prov__reading reading;
    struct stat info;
    bool found_logs;
    bool written;
    int rc;

    if (strcmp(place->name, output->place.name) == 0)
        return PROV_OK;
    if (stat(place->path, &info) < 0 || !S_ISREG(info.st_mode))
        return PROV_OK;
    if (prov__command_find_secret(command, place->name, strlen(place->name)))
        return PROV_OK;
    if ((rc = prov__file_identify(&reading, core, place->path)) < 0)
        return rc;
    rc = prov__history_was_written(&written, process->store, output->place.name, place->name,
                                   &reading.digest);
    if (rc < 0 || written)
        return rc;
    if ((rc = prov__outputs_spare_streams(&found_logs, process)) < 0)
        return rc;
    if (prov__tree_find(&command->spared, place->name))
        return PROV_OK;
    if ((rc = prov__strings_add(&command->named_in_outputs, place->name)) < 0)
        return rc;
    return prov__tree_scan(&process->node->tree, core, place->name, place->path, &one_file);
}

/* Its latest commits are in other files, and running a command changes it. */
static bool is_stores_database(const prov__core *core, const char *path)
{
    if (!prov__starts_with(prov__path_leaf(path), PROV__DATABASE_NAME))
        return false;

    char *real = realpath(path, NULL);
    bool inside = real && prov__path_within(real, core->path);
    free(real);
    return inside;
}

static int consider_word(prov_process *process, const char *word, bool program)
{
    prov__command *c = process->state;
    const prov__entry *assumed;
    prov__place place;
    struct stat info;
    int rc;

    if (!*word || is_standard_stream(word))
        return PROV_OK;
    if (c->computer && *word == '/')
        return program ? PROV_OK : prov__on_computer_add_word(process, word);
    if ((rc = prov__place_of(&place, c->project, c->folder, word)) < 0)
        return rc;
    /* A program outside the project is known by its identity alone, wherever it is installed. */
    const prov__output *output = prov__output_covering(c, place.name);
    if (output)
        rc = consider_inside_output(process, &place, output);
    else if (program && (c->code_id || prov__starts_with(place.name, PROV__OUTSIDE)))
        rc = PROV_OK;
    else if (is_stores_database(&process->store->core, place.path))
        rc =
            prov__not_cached(process, "it takes the store's own database, which every run changes");
    else if (!c->trace && (assumed = prov__tree_find(&c->assumed, place.name)) &&
             prov__entry_is_file(assumed))
        rc = prov__tree_add(&process->node->tree, place.name, assumed);
    else if (stat(place.path, &info) < 0)
        rc = errno == ENOENT && !c->trace ? prov__strings_add(&c->absent, place.path) : PROV_OK;
    else if (S_ISREG(info.st_mode) && prov__command_find_secret(c, word, strlen(word)))
        rc = prov__not_cached(process, "a secret names a file, whose name would have to be stored");
    else if (S_ISREG(info.st_mode) && !c->trace) /* a trace knows if it is read, or only written */
        rc = prov__tree_scan(&process->node->tree, &process->store->core, place.name, place.path,
                             &one_file);
    else if (S_ISFIFO(info.st_mode) || S_ISSOCK(info.st_mode) || S_ISBLK(info.st_mode))
        rc = prov__not_cached(
            process, "the argument '%s' is a pipe or device, which cannot be hashed", word);
    prov__place_clear(&place);
    return rc;
}

static int add_arguments(prov_process *process)
{
    const prov__command *c = process->state;
    int rc = PROV_OK;

    for (size_t i = 0; i < c->final_arguments.count && rc == PROV_OK; i++) {
        const char *word = c->final_arguments.items[i], *equals = strchr(word, '=');

        if (i > 0 || strchr(word, '/'))
            rc = consider_word(process, word, prov__argument_is_program(c, i));
        if (i > 0 && equals && rc == PROV_OK)
            rc = consider_word(process, equals + 1, false);
    }
    return rc;
}

/* ---- Standard input ---- */

static int spool_stdin(prov__command *c, prov__core *core)
{
    char block[65536];
    size_t got = sizeof block;
    int fd = -1, rc = prov__core_scratch(&c->stdin_spool, core);

    if (rc == PROV_OK &&
        (fd = open(c->stdin_spool, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)) < 0)
        rc = prov__fail_errno("cannot keep standard input in '%s'", core->path);
    while (rc == PROV_OK && got == sizeof block)
        if ((rc = prov__read_full(&got, STDIN_FILENO, block, sizeof block, -1, "standard input")) ==
            0)
            rc = prov__write_full(fd, block, got, core->path);
    prov__close(&fd);
    return rc;
}

/* The path of the file that the command should read, or NULL for none. */
static int choose_stdin(char **out, prov__command *c, prov__core *core)
{
    bool all_of_ours = c->stdin_path && strcmp(c->stdin_path, "-") == 0;
    struct stat info;
    int rc;

    *out = NULL;
    if (c->stdin_path && !all_of_ours)
        return prov__path_absolute(out, c->folder, c->stdin_path);
    if (!(all_of_ours || c->flags & PROV_COMMAND_INHERIT_STDIN) || fstat(STDIN_FILENO, &info) < 0)
        return PROV_OK;
    if (S_ISREG(info.st_mode) && lseek(STDIN_FILENO, 0, SEEK_CUR) == 0 &&
        access("/dev/stdin", R_OK) == 0)
        return prov__string_set(out, "/dev/stdin");
    if (all_of_ours)
        return (rc = spool_stdin(c, core)) < 0 ? rc : prov__string_set(out, c->stdin_spool);
    if (S_ISFIFO(info.st_mode) || S_ISSOCK(info.st_mode))
        prov__notice(core, "standard input is a pipe, and is withheld from the command; "
                           "--stdin - hashes it and passes it on");
    return PROV_OK;
}

static int add_stdin(prov_process *process)
{
    prov__command *c = process->state;
    prov__tree *tree = &process->node->tree;
    prov__core *core = &process->store->core;
    prov__place place = {0};
    char *path, *real = NULL;
    struct stat info;
    int rc = choose_stdin(&path, c, core);

    /* The command gets a descriptor of its own, so that ours moves no more on a miss than on a hit.
     */
    if (rc == PROV_OK && path && (rc = prov__open_regular(&c->stdin_fd, &info, path)) == PROV_OK &&
        (rc = prov__tree_scan(tree, core, PROV__STDIN_NAME, path, &one_file)) == PROV_OK) {
        prov__entry *entry = &tree->items[tree->count - 1];
        prov__stamp opened = prov__stamp_of(&info);

        (void)fcntl(c->stdin_fd, F_SETFL, 0);
        entry->kind = PROV__FILE;
        entry->origin->changed = !prov__stamp_equal(&opened, &entry->origin->stamp);
        if (!c->stdin_spool && (real = realpath(path, NULL)) &&
            (rc = prov__place_of(&place, c->project, c->folder, real)) == PROV_OK)
            rc = prov__string_set(&c->stdin_name, place.name);
    }
    prov__place_clear(&place);
    free(real);
    free(path);
    return rc;
}

static int check_light(const prov__tree *tree, prov__core *core)
{
    prov__digest digest;
    int rc = 1;

    for (size_t i = 0; i < tree->count && rc > 0; i++)
        if (tree->items[i].origin && tree->items[i].size > PROV__INLINE_BYTES)
            rc = prov__stamp_recall(&digest, core, &tree->items[i].origin->stamp);
    return rc < 0 ? rc : rc ? PROV_OK : prov__fail(PROV_EBUSY, "a large input must be read");
}

int prov__inputs_gather(prov_process *process)
{
    prov__command *c = process->state;
    prov__tree *tree = &process->node->tree;
    prov__core *core = &process->store->core;
    int64_t limit = -1;
    int rc;

    if (tree->count > 0)
        return prov__fail(PROV_EINVAL,
                          "a command's files are its inputs; add no others to its node");
    if ((rc = prov__patterns_expand(tree, c, core)) < 0 || (rc = add_arguments(process)) < 0 ||
        (rc = add_stdin(process)) < 0 || (rc = prov__tree_settle(tree)) < 0 ||
        (rc = prov__outputs_spare_standard_input(process)) < 0 ||
        (c->glancing && (rc = check_light(tree, core)) < 0) ||
        (!process->dry_run && (rc = prov__config_number(&limit, core, "run.copy_limit")) < 0) ||
        (rc = prov__contents_hold(core)) < 0)
        return rc;
    rc = prov__tree_digest(tree, core, limit);
    prov__contents_release(core);
    /* They are recorded by digest, so it is no fault if their contents are gone later. */
    for (size_t i = 0; i < tree->count; i++)
        tree->items[i].kept = false;
    return rc;
}

/* ---- After the run ---- */

/* An output keeps a link as a link, so an edit that goes through one would not be restored. */
static bool is_edited_in_place(const prov__command *c, const char *name, const char *path)
{
    const prov__output *output = prov__output_covering(c, name);
    char *part = output ? strdup(path) : NULL;
    size_t top = output ? strlen(output->place.path) + output->follow : 0;
    bool direct = part != NULL;
    struct stat info;

    while (direct && strlen(part) >= top && strchr(part, '/')) {
        direct = lstat(part, &info) < 0 || !S_ISLNK(info.st_mode);
        *strrchr(part, '/') = '\0';
    }
    free(part);
    return direct;
}

static int find_moved_file(char **out, prov_process *process, const prov__tree *tree)
{
    const prov__command *c = process->state;

    for (size_t i = 0; i < tree->count; i++) {
        const prov__entry *entry = &tree->items[i];
        const char *inside =
            entry->origin ? prov__path_within(entry->origin->path, c->project) : NULL;
        bool is_output = entry->origin &&
                         is_edited_in_place(c, inside ? inside : entry->name, entry->origin->path);
        int rc = !entry->origin ? 0
                 : is_output    ? entry->origin->changed
                                : prov__entry_changed(&process->store->core, entry);

        if (rc != 0)
            return rc < 0 ? rc
                          : prov__string_printf(
                                out, "'%s' changed while the command ran%s",
                                inside ? inside : entry->origin->path,
                                tree == &c->watched
                                    ? ""
                                    : "; if the command writes it, declare it with both -i and -o");
    }
    return PROV_OK;
}

static int find_added_file(char **out, prov_process *process)
{
    const prov__command *c = process->state;
    prov__tree now = {0};
    size_t first;
    int rc;

    if ((rc = prov__patterns_expand(&now, c, &process->store->core)) == PROV_OK)
        rc = prov__tree_settle(&now);
    if (rc < 0 && rc != PROV_ENOMEM)
        rc = c->outputs.count && rc == PROV_ENOTFOUND
                 ? PROV_OK /* an input that is also an output may be consumed */
                 : prov__string_printf(out, "the inputs changed while the command ran: %s",
                                       prov_error_message());
    for (size_t i = 0; i < now.count && rc == PROV_OK && !*out; i++)
        if (!prov__output_covering(c, now.items[i].name) &&
            prov__tree_range(&first, &process->node->tree, now.items[i].name) == 0)
            rc = prov__string_printf(out,
                                     "'%s' appeared among the inputs while the command ran; if the "
                                     "command makes it, declare it with -o or exclude it",
                                     prov__name_shown(now.items[i].name));
    prov__tree_clear(&now);
    return rc;
}

int prov__inputs_find_changed(char **out, prov_process *process)
{
    const prov__command *c = process->state;
    struct stat info;
    int rc;

    *out = NULL;
    if ((rc = find_moved_file(out, process, &process->node->tree)) < 0 || *out ||
        (rc = find_moved_file(out, process, &c->watched)) < 0 || *out ||
        (rc = find_added_file(out, process)) < 0 || *out)
        return rc;
    /* A hit would not bring such a file back. */
    for (size_t i = 0; i < c->absent.count; i++)
        if (stat(c->absent.items[i], &info) == 0 && S_ISREG(info.st_mode)) {
            const char *inside = prov__path_within(c->absent.items[i], c->project);

            return prov__string_printf(
                out, "the command made '%s', which is not declared; add it with -o",
                inside ? inside : c->absent.items[i]);
        }
    return PROV_OK;
}
