/* libFuzzer targets for each parser of prov's own. $FUZZ_TARGET chooses one, and it works in the
 * current folder. */
#include <fcntl.h>
#include <prov/prov.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "array/npy.h"
#include "audit/tolerance.h"
#include "base/array.h"
#include "builtin.h"
#include "command/inputs/glob.h"
#include "file/files.h"
#include "file/folders.h"
#include "identity/guess.h"
#include "identity/libraries.h"
#include "identity/program.h"
#include "pipeline/read/csv.h"
#include "share/manifest.h"
#include "share/manifest_nodes.h"
#include "store/content_put.h"
#include "store/lock.h"
#include "text/line_diff.h"
#include "text/pattern.h"
#include "value/value.h"

/* Abort unless the condition holds, which libFuzzer reports as a finding. */
#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "failed: %s\n", #condition);                                           \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Gives one input to a parser. A NUL follows the bytes, and they may be changed. */
typedef void target_fn(char *bytes, size_t size);

static prov_store *store;
static target_fn *target;

/* Write the bytes to a file, and return its name. */
static const char *as_file(const char *bytes, size_t size)
{
    int fd = open("input", O_WRONLY | O_CREAT | O_CLOEXEC, 0666);

    REQUIRE(prov__write_full(fd, bytes, size, "input") == PROV_OK);
    REQUIRE(ftruncate(fd, (off_t)size) == 0);
    close(fd);
    return "input";
}

/* Cut the text at its first "|" and return the rest, for a target that needs several texts. */
static char *divide(char *text)
{
    char *rest = text + strcspn(text, "|");

    if (*rest)
        *rest++ = '\0';
    return rest;
}

static void require_round_trip(json_t *value)
{
    char *printed;
    json_t *again;

    REQUIRE(prov_json_format(&printed, value, 0) == PROV_OK);
    REQUIRE(prov_json_parse(&again, printed, NULL) == PROV_OK);
    REQUIRE(prov__value_equal(value, again));
    json_decref(again);
    free(printed);
}

/* Jansson is the oracle, and printing must lose nothing. */
static void json(char *bytes, size_t size)
{
    (void)size;
    json_error_t error;
    json_t *theirs = json_loads(bytes, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &error);
    json_t *ours;
    int rc = prov_json_parse(&ours, bytes, NULL);

    if (theirs) {
        REQUIRE(rc == PROV_ELIMIT || prov__value_equal(ours, theirs));
    } else if (rc == PROV_OK) {
        /* prov also takes a byte order mark, and integers of any size. */
        bool starts_beyond_ascii = (unsigned char)bytes[0] >= 0x80;
        REQUIRE(starts_beyond_ascii || json_error_code(&error) == json_error_numeric_overflow);
    }
    if (rc == PROV_OK)
        require_round_trip(ours);

    json_decref(ours);
    json_decref(theirs);
}

static void text(char *bytes, size_t size)
{
    json_t *name = prov_json_from_bytes(bytes);
    char *decoded = NULL;
    char formatted[PROV_TIME_SIZE];
    prov__uuid uuid;
    int64_t number;
    double real;

    REQUIRE(prov_json_to_bytes(&decoded, name) == PROV_OK);
    REQUIRE(strcmp(decoded, bytes) == 0);
    json_decref(name);
    free(decoded);

    if (prov_text_decode(&decoded, bytes, size, "input") == PROV_OK)
        free(decoded);
    if (prov_time_parse(&number, bytes) == PROV_OK)
        prov_time_format(formatted, number);
    (void)prov_size_parse(&number, bytes);
    (void)prov_double_parse(&real, NULL, bytes);
    (void)prov__uuid_parse(&uuid, bytes);
}

static void csv(char *bytes, size_t size)
{
    prov__strings warnings = {0};
    json_t *rows = NULL;

    (void)prov__csv_read(&rows, &warnings, as_file(bytes, size));
    prov__strings_clear(&warnings);
    json_decref(rows);
}

static void pipeline(char *bytes, size_t size)
{
    prov_pipeline *loaded;
    char *steps = NULL;

    if (prov_pipeline_load(&loaded, as_file(bytes, size), NULL, NULL) == PROV_OK)
        (void)prov_pipeline_describe(&steps, loaded);
    prov_pipeline_free(loaded);
    free(steps);
}

static int ignore_row(const char *row, void *unused)
{
    (void)row;
    (void)unused;
    return 0;
}

/* Whether a query accepts the parts of "CONDITION|FIELDS|ORDER". The last two may be empty. */
static bool accepts_parts(prov_query *built, char *parts)
{
    char *fields = divide(parts);
    char *order = divide(fields);

    if (prov_query_where(built, parts) < 0)
        return false;
    if (*fields && prov_query_select(built, fields) < 0)
        return false;
    if (*order && prov_query_sort(built, order) < 0)
        return false;
    return true;
}

/* Whatever is accepted must be valid SQL. */
static void query(char *bytes, size_t size)
{
    (void)size;
    prov_query *built;

    REQUIRE(prov_query_new(&built, store) == PROV_OK);
    if (accepts_parts(built, bytes))
        REQUIRE(prov_query_each_row(built, ignore_row, NULL) != PROV_EIO);
    prov_query_free(built);
}

static void npy(char *bytes, size_t size)
{
    prov__npy header;
    if (prov__npy_parse(&header, bytes, size, "input") < 0)
        return;

    void *values = malloc(header.values_size + 1);
    if (values)
        prov__npy_unpack(values, &header, bytes);
    free(values);

    prov_node *node;
    char *numbers = NULL;
    REQUIRE(prov_store_begin(store) == PROV_OK);
    REQUIRE(prov_file_new_bytes(&node, store, "a.npy", bytes, size) == PROV_OK);
    (void)prov_npy_format(&numbers, node, NULL, header.array.rank > 1 ? "1" : NULL);
    free(numbers);
    prov_node_free(node);
    prov_store_rollback(store);
}

/* What is written must read back as the same structure. */
static void format_structure(prov_node *node, const char *format)
{
    char *written;
    char *again;
    prov_node *read_back;

    if (prov_structure_format(&written, node, format) < 0)
        return;
    REQUIRE(prov_structure_read(&read_back, store, as_file(written, strlen(written))) == PROV_OK);
    REQUIRE(prov_structure_format(&again, read_back, format) == PROV_OK);
    REQUIRE(strcmp(written, again) == 0);

    prov_node_free(read_back);
    free(written);
    free(again);
}

static void structure(char *bytes, size_t size)
{
    prov_node *node = NULL;

    if (prov_structure_read_frame(&node, store, as_file(bytes, size), -1) == PROV_OK) {
        format_structure(node, "poscar");
        format_structure(node, "xyz");
    }
    prov_node_free(node);
}

static void add_text_file(prov_node *folder, const char *name, const char *contents)
{
    REQUIRE(prov_node_add_bytes(folder, name, contents, strlen(contents)) == PROV_OK);
}

static prov_node *new_silicon(void)
{
    const prov_atom atoms[] = {{"Si", {0}}, {"Si", {1, 1, 1}}};
    const prov_structure silicon = {PROV_STRUCTURE_INIT, .cell = {{4, 0, 0}, {0, 4, 0}, {0, 0, 4}},
                                    .count = 2, .atoms = atoms};
    prov_node *node;

    REQUIRE(prov_structure_new(&node, store, &silicon) == PROV_OK);
    return node;
}

/* "NUMBERS|DUMP" goes to the parser of LAMMPS, and a single text to that of pw.x. */
static int parse_output(prov_process *self, void *bytes)
{
    const char *dump = divide(bytes);
    prov_node *folder;

    REQUIRE(prov_folder_new(&folder, store, NULL) == PROV_OK);
    add_text_file(folder, "pw.out", bytes);
    add_text_file(folder, "log.lammps", bytes);
    add_text_file(folder, "minimum.txt", bytes);
    add_text_file(folder, "energy.txt", "-3.5 12 end");
    add_text_file(folder, "forces.txt", dump);
    add_text_file(folder, "positions.txt", dump);

    if (*dump)
        (void)prov__lammps_parser.parse(self, folder);
    else
        (void)prov__pw_parser.parse(self, folder);
    prov_node_free(folder);
    return 0;
}

/* The input is the parameters of pw.x, a "|", and the output. */
static void code_output(char *bytes, size_t size)
{
    const prov_function parser = {PROV_FUNCTION_INIT, .name = "parse", .run = parse_output,
                                  .cache_version = 1};
    char *output = divide(bytes);
    prov_process *call;

    (void)size;
    REQUIRE(prov_store_begin(store) == PROV_OK);
    REQUIRE(prov_process_new(&call, store, &parser) == PROV_OK);

    prov_node *input = new_silicon();
    prov_process_set_input(call, "structure", input);
    prov_process_set_input_json(call, "parameters", bytes);
    prov_process_set_input_str(call, "minimize", "cell");
    (void)prov_process_run(call, output);

    prov_process_free(call);
    prov_node_free(input);
    prov_store_rollback(store);
}

static void write_job(prov_process *job, const char *file_label, const char *contents)
{
    prov_node *atoms = new_silicon();
    prov_node *file;

    REQUIRE(prov_file_new_bytes(&file, store, "a.van", contents, strlen(contents)) == PROV_OK);
    prov_process_set_input(job, file_label, file);
    prov_process_set_input(job, "structure", atoms);
    prov_launch_set(job, "code", "\"true\"");
    (void)prov_job_dry_run(job, "job");
    (void)prov__remove_tree("job");

    prov_node_free(file);
    prov_node_free(atoms);
    prov_process_free(job);
}

/* "PARAMETERS|KPOINTS|CARDS|FILE", where the file serves as a pseudopotential and a potential. */
static void code_input(char *bytes, size_t size)
{
    char *kpoints = divide(bytes);
    char *cards = divide(kpoints);
    char *file = divide(cards);
    prov_process *job;

    (void)size;
    REQUIRE(prov_store_begin(store) == PROV_OK);
    REQUIRE(prov_launch_new(&job, store, "qe.pw") == PROV_OK);
    prov_process_set_input_json(job, "parameters", bytes);
    prov_process_set_input_json(job, "cards", cards);
    prov_launch_set(job, "kpoints", kpoints);
    write_job(job, "pseudos__Si", file);

    REQUIRE(prov_launch_new(&job, store, "lammps.energy") == PROV_OK);
    write_job(job, "potential", file);
    prov_store_rollback(store);
}

static void program(char *bytes, size_t size)
{
    prov__strings names = {0};
    prov__strings paths = {0};
    char line[256];

    (void)prov__libraries_of(&names, &paths, as_file(bytes, size), "lib:", "/");
    (void)prov__program_interpreter(line, "input");
    prov__strings_clear(&names);
    prov__strings_clear(&paths);
}

static void words(char *bytes, size_t size)
{
    prov__strings programs = {0};
    const char *subject;

    (void)size;
    REQUIRE(prov__shell_programs(&programs, bytes) == PROV_OK);
    prov__strings_clear(&programs);
    subject = divide(bytes);
    (void)prov__glob_match(bytes, subject);
    (void)prov__pattern_matches(bytes, subject);
}

/* The body is read whatever its signature, which no mutation would keep. */
static void manifest(char *bytes, size_t size)
{
    prov__manifest opened = {0};
    prov__digest hash = {0};
    prov__tree files = {0};

    (void)prov__manifest_open(&opened, &(prov__buffer){.bytes = bytes, .size = size}, &hash);
    prov__manifest_clear(&opened);
    if (prov_json_parse(&opened.body, bytes + strcspn(bytes, "\n"), NULL) == PROV_OK &&
        prov__manifest_files(&files, opened.body) == PROV_OK)
        (void)prov__manifest_build(&opened, store, &hash);
    prov__tree_clear(&files);
    prov__manifest_clear(&opened);
}

static void compare_with_tolerance(const char *before, const char *after)
{
    prov_audit_options options = {.size = sizeof options, .relative_tolerance = 0.01};
    prov__core *core = &store->core;
    prov__digest before_digest;
    prov__digest after_digest;
    bool agree;
    int64_t line;

    REQUIRE(prov__contents_hold(core) == PROV_OK);
    REQUIRE(prov__content_put(&before_digest, core, before, strlen(before)) == PROV_OK);
    REQUIRE(prov__content_put(&after_digest, core, after, strlen(after)) == PROV_OK);

    int rc = prov__texts_agree(&agree, &line, core, &before_digest, &after_digest, &options);
    REQUIRE(rc == PROV_OK);
    prov__contents_release(core);
}

static void compare_by_line(const char *before, const char *after)
{
    prov__buffer before_text = {0};
    prov__buffer after_text = {0};
    json_t *lines = NULL;

    prov__buffer_text(&before_text, before);
    prov__buffer_text(&after_text, after);
    REQUIRE(prov__line_diff(&lines, &before_text, &after_text) == PROV_OK);

    json_decref(lines);
    prov__buffer_clear(&before_text);
    prov__buffer_clear(&after_text);
}

/* The input is two texts, which are compared as an audit compares two outputs. */
static void comparison(char *bytes, size_t size)
{
    (void)size;

    const char *before = bytes;
    const char *after = divide(bytes);
    compare_with_tolerance(before, after);
    compare_by_line(before, after);
}

static void archive(char *bytes, size_t size)
{
    char *counts = NULL;

    REQUIRE(prov_store_begin(store) == PROV_OK);
    (void)prov_store_import(&counts, store, as_file(bytes, size));
    prov_store_rollback(store);
    free(counts);
}

static const struct {
    const char *name;
    target_fn *run;
} targets[] = {
    {.name = "json", .run = json},
    {.name = "text", .run = text},
    {.name = "csv", .run = csv},
    {.name = "pipeline", .run = pipeline},
    {.name = "query", .run = query},
    {.name = "npy", .run = npy},
    {.name = "structure", .run = structure},
    {.name = "code_input", .run = code_input},
    {.name = "code_output", .run = code_output},
    {.name = "program", .run = program},
    {.name = "words", .run = words},
    {.name = "manifest", .run = manifest},
    {.name = "comparison", .run = comparison},
    {.name = "archive", .run = archive},
};

int LLVMFuzzerInitialize(int *argc, char ***argv) /* NOLINT(readability-non-const-parameter) */
{
    (void)argc;
    (void)argv;

    const char *name = getenv("FUZZ_TARGET");
    REQUIRE(name);
    for (size_t i = 0; i < PROV__COUNT(targets); i++) {
        if (strcmp(name, targets[i].name) == 0)
            target = targets[i].run;
    }
    REQUIRE(target);

    REQUIRE(prov_store_open(&store, NULL, NULL) == PROV_OK);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *copy = calloc(size + 1, 1);
    REQUIRE(copy);
    memcpy(copy, data, size);

    target(copy, size);
    free(copy);
    return 0;
}
