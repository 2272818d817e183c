#include "command/inputs/arguments.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/array.h"
#include "command/inputs/overwritten_names.h"
#include "command/key/programs.h"
#include "command/not_cached.h"
#include "command/outputs/places.h"
#include "command/secrets.h"
#include "command/types.h"
#include "file/path.h"
#include "node/output_paths.h"
#include "store/reading.h"
#include "tree/scan.h"

static int add_file(prov_process *process, const prov__place *place)
{
    prov__scan scan = {.flags = PROV__SCAN_FOLLOW_TOP};

    return prov__tree_scan(&process->node->tree, &process->store->core, place->name, place->path,
                           &scan);
}

/* ---- Inside an output ---- */

static int was_written_by_a_command(bool *out, prov_store *store, const prov__place *place,
                                    const prov__output *output)
{
    prov__reading reading;
    int rc;

    if ((rc = prov__file_identify(&reading, &store->core, place->path)) < 0)
        return rc;
    return prov__output_paths_was_written(out, store, output->place.name, place->name,
                                          &reading.digest);
}

/* Inside an output folder, an argument may name a file that the command will write, or one that the
 * user put there for it to read. It is an input unless a command is known to have written it. */
static int consider_inside_output(prov_process *process, const prov__place *place,
                                  const prov__output *output)
{
    prov__command *command = process->state;
    struct stat info;
    bool found_logs;
    bool written;
    int rc;

    if (strcmp(place->name, output->place.name) == 0)
        return PROV_OK;
    if (stat(place->path, &info) < 0 || !S_ISREG(info.st_mode))
        return PROV_OK;
    if (prov__command_holds_secret(command, place->name, strlen(place->name)))
        return PROV_OK;

    if ((rc = was_written_by_a_command(&written, process->store, place, output)) < 0)
        return rc;
    if (written)
        return PROV_OK;

    if ((rc = prov__outputs_spare_streams(&found_logs, process)) < 0)
        return rc;
    if (prov__tree_find(&command->run.spared, place->name))
        return PROV_OK;

    if ((rc = prov__strings_add(&command->plan.named_in_outputs, place->name)) < 0)
        return rc;
    return add_file(process, place);
}

/* ---- Anywhere else ---- */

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

static int note_named_file(prov__plan *plan, const prov__place *place)
{
    int rc;

    if ((rc = PROV__RESERVE(&plan->named_files)) < 0)
        return rc;

    prov__place *copy = &plan->named_files.items[plan->named_files.count++];
    *copy = (prov__place){0};
    if ((rc = prov__string_set(&copy->name, place->name)) < 0)
        return rc;
    return prov__string_set(&copy->path, place->path);
}

static int add_absent_file(prov__command *command, const prov__place *place)
{
    int rc;

    if ((rc = note_named_file(&command->plan, place)) < 0)
        return rc;
    return prov__strings_add(&command->plan.absent_paths, place->path);
}

static int add_unless_overwritten(prov_process *process, const prov__place *place)
{
    prov__command *command = process->state;
    bool is_overwritten = false;
    int rc;

    if ((rc = note_named_file(&command->plan, place)) < 0)
        return rc;
    if (command->mode->key->leaves_out_overwritten_files &&
        (rc = prov__overwritten_is_known(&is_overwritten, process, place->name)) < 0)
        return rc;
    if (!is_overwritten)
        return add_file(process, place);

    command->plan.leaves_out_a_file = true;
    return PROV_OK;
}

static int consider_outside_outputs(prov_process *process, const prov__place *place,
                                    const char *word)
{
    prov__command *command = process->state;
    bool is_hashed = command->mode->key->hashes_named_files;
    const prov__entry *absent = prov__tree_find(&command->request.absent_inputs, place->name);
    struct stat info;

    if (is_stores_database(&process->store->core, place->path))
        return prov__not_cached(process,
                                "it takes the store's own database, which every run changes");
    if (is_hashed && absent && prov__entry_is_file(absent))
        return prov__tree_add(&process->node->tree, place->name, absent);

    if (stat(place->path, &info) < 0) {
        if (is_hashed && errno == ENOENT)
            return add_absent_file(command, place);
        return PROV_OK;
    }

    if (S_ISFIFO(info.st_mode) || S_ISSOCK(info.st_mode) || S_ISBLK(info.st_mode))
        return prov__not_cached(
            process, "the argument '%s' is a pipe or device, which cannot be hashed", word);
    if (!S_ISREG(info.st_mode))
        return PROV_OK;
    if (prov__command_holds_secret(command, word, strlen(word)))
        return prov__not_cached(process,
                                "a secret names a file, whose name would have to be stored");
    return is_hashed ? add_unless_overwritten(process, place) : PROV_OK;
}

/* ---- Each word ---- */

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

/* A program outside the project is known by its identity alone, wherever it is installed. A code id
 * stands for a program anywhere. */
static bool is_program_an_input(const prov__command *command, const prov__place *place)
{
    return !command->request.code_id && !prov__starts_with(place->name, PROV__OUTSIDE);
}

static int consider_word(prov_process *process, const char *word, bool is_program)
{
    const prov__command *command = process->state;
    const prov__key_rules *rules = command->mode->key;
    prov__place place;
    int rc;

    if (!*word || is_standard_stream(word))
        return PROV_OK;
    if (*word == '/' && rules->add_absolute_path)
        return is_program ? PROV_OK : rules->add_absolute_path(process, word);

    if ((rc = prov__place_of(&place, command->plan.project, command->plan.folder, word)) < 0)
        return rc;

    const prov__output *output = prov__output_covering(&command->plan.outputs, place.name);
    if (output)
        rc = consider_inside_output(process, &place, output);
    else if (!is_program || is_program_an_input(command, &place))
        rc = consider_outside_outputs(process, &place, word);
    prov__place_clear(&place);
    return rc;
}

int prov__inputs_add_arguments(prov_process *process)
{
    const prov__command *command = process->state;
    const prov__strings *arguments = &command->plan.arguments;
    int rc;

    /* A program without a "/" is found on PATH, and not in the working folder. */
    if (strchr(arguments->items[0], '/') &&
        (rc = consider_word(process, arguments->items[0], true)) < 0)
        return rc;

    for (size_t i = 1; i < arguments->count; i++) {
        const char *word = arguments->items[i];
        const char *equals = strchr(word, '=');

        if ((rc = consider_word(process, word, prov__argument_is_program(command, i))) < 0)
            return rc;
        if (equals && (rc = consider_word(process, equals + 1, false)) < 0)
            return rc;
    }
    return PROV_OK;
}
