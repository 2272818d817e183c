#include "board.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "command.h"
#include "format.h"
#include "print/json.h"
#include "print/messages.h"
#include "print/phrases.h"
#include "print/terminal.h"
#include "require.h"

/* The status line names no more running steps once their names take this many bytes. */
#define RUNNING_NAMES_MAX 200

/* The summary names as many failed steps as fit in this many bytes. */
#define FAILED_NAMES_MAX 100

static const struct {
    const char *word;
    const char *forecast; /* the word in a dry run */
    cli_style style;
} states[] = {
    [PROV_STEP_UP_TO_DATE] = {.word = "up-to-date", .forecast = "up-to-date", .style = CLI_DIM},
    [PROV_STEP_RUNNING] = {.word = "running", .forecast = "", .style = CLI_PLAIN},
    [PROV_STEP_CACHED] = {.word = "cached", .forecast = "would-restore", .style = CLI_GOOD},
    [PROV_STEP_RAN] = {.word = "ran", .forecast = "would-run", .style = CLI_WARN},
    [PROV_STEP_FAILED] = {.word = "failed", .forecast = "would-fail", .style = CLI_BAD},
    [PROV_STEP_DETACHED] = {.word = "detached", .forecast = "", .style = CLI_PLAIN},
    [PROV_STEP_WAITING] = {.word = "waiting", .forecast = "may-run", .style = CLI_DIM},
};

static const char *state_word(const cli_board *board, prov_step_state state)
{
    return board->dry ? states[state].forecast : states[state].word;
}

/* Such as " (fit, plot and 2 more)". */
static cli_phrase name_failed_steps(const cli_board *board)
{
    cli_phrase names = {""};
    int64_t unnamed = board->counts[PROV_STEP_FAILED];
    const char *name;
    json_t *state;

    json_object_foreach (board->endings, name, state) {
        if (json_integer_value(state) != PROV_STEP_FAILED)
            continue;
        if (*names.text && strlen(names.text) + strlen(", ") + strlen(name) > FAILED_NAMES_MAX)
            break;
        names = cli_phrase_of("%s%s%s", names.text, *names.text ? ", " : "", name);
        unnamed--;
    }
    names = cli_shorten(names.text, FAILED_NAMES_MAX);
    if (unnamed > 0)
        return cli_phrase_of(" (%s and %" PRId64 " more)", names.text, unnamed);
    return cli_phrase_of(" (%s)", names.text);
}

/* Such as "2 cached, 1 ran; saved 3.0 s". */
static cli_phrase describe_counts(const cli_board *board, bool names_failures)
{
    cli_phrase counts = {""};

    for (size_t state = PROV_STEP_UP_TO_DATE; state <= PROV_STEP_WAITING; state++) {
        if (state == PROV_STEP_RUNNING || board->counts[state] <= 0)
            continue;
        const char *separator = *counts.text ? ", " : "";
        counts = cli_phrase_of("%s%s%" PRId64 " %s", counts.text, separator, board->counts[state],
                               states[state].word);
        if (state == PROV_STEP_FAILED && names_failures)
            counts = cli_phrase_of("%s%s", counts.text, name_failed_steps(board).text);
    }
    if (board->seconds_saved > 0)
        return cli_phrase_of("%s; saved %s", counts.text, cli_duration(board->seconds_saved).text);
    return counts;
}

/* The names of the running steps, each after a space. */
static cli_phrase name_running_steps(const cli_board *board)
{
    cli_phrase names = {""};
    const char *name;
    json_t *unused;

    json_object_foreach (board->running, name, unused) {
        if (strlen(names.text) < RUNNING_NAMES_MAX)
            names = cli_phrase_of("%s %s", names.text, name);
    }
    return names;
}

static void draw_status(const cli_board *board)
{
    size_t running = json_object_size(board->running);
    if (board->quiet || board->mid_line || running == 0)
        return;

    cli_phrase names = name_running_steps(board);
    cli_phrase counts = describe_counts(board, false);
    cli_phrase status =
        cli_phrase_of("[%" PRId64 "/%" PRId64 "] %s%s%zu running:%s", board->done, board->total,
                      counts.text, board->done ? "; " : "", running, names.text);
    cli_show_status(status.text);
}

static void count_step(cli_board *board, const prov_step_report *report)
{
    if (!board->endings)
        board->endings = cli_require(json_object());

    /* A step that is taken up again counts by how it ends last. */
    const json_t *earlier = json_object_get(board->endings, report->name);
    if (report->state != PROV_STEP_RUNNING) {
        if (earlier)
            board->counts[json_integer_value(earlier)]--;
        json_object_set_new(board->endings, report->name, json_integer(report->state));
    }

    board->counts[report->state]++;
    if (report->state == PROV_STEP_CACHED)
        board->seconds_saved += report->duration;
    board->done = report->done;
    board->total = report->total;
}

/* Makes `name` a key of *steps, or no key. */
static void set_membership(json_t **steps, const char *name, bool is_member)
{
    if (!*steps)
        *steps = cli_require(json_object());

    json_object_del(*steps, name);
    if (is_member)
        json_object_set(*steps, name, json_null());
}

static void update_sets_of_steps(cli_board *board, const prov_step_report *report)
{
    bool has_no_line = report->state == PROV_STEP_UP_TO_DATE;

    set_membership(&board->running, report->name, report->state == PROV_STEP_RUNNING);
    set_membership(&board->resting, report->name, *report->accepted);
    set_membership(&board->unwatched, report->name, has_no_line && *report->not_watched);
}

/* A step has one record, which is that of its last ending. */
static void keep_record(cli_board *board, const prov_step_report *report)
{
    json_t *message = prov_json_from_bytes(report->message);
    json_t *node = report->node ? json_integer(report->node) : json_null();
    json_t *not_watched =
        *report->not_watched ? prov_json_from_bytes(report->not_watched) : json_null();
    json_t *accepted = *report->accepted ? prov_json_from_bytes(report->accepted) : json_null();
    json_t *record =
        json_pack("{ss ss so so sf so so}", "name", report->name, "state",
                  state_word(board, report->state), "message", message, "node", node, "duration",
                  report->duration, "not_watched", not_watched, "accepted", accepted);

    if (!board->records)
        board->records = cli_require(json_object());
    json_object_del(board->records, report->name);
    json_object_set_new(board->records, report->name, cli_require(record));
}

/* Unless it is whole, the array is left open, so that it cannot pass for whole. */
static void print_records(const cli_board *board, bool is_whole)
{
    cli_array array = {0};
    const char *name;
    json_t *record;

    json_object_foreach (board->records, name, record)
        cli_array_add(&array, record);
    if (is_whole)
        cli_array_finish(&array);
}

static void add_forecast(cli_board *board, const prov_step_report *report)
{
    cli_table *table = &board->forecasts;

    cli_table_cell(table, states[report->state].style, "%s", states[report->state].forecast);
    cli_table_cell(table, CLI_PLAIN, "%s", report->name);
    if (*report->accepted)
        cli_table_cell(table, CLI_DIM, "%s%sdespite %s", report->message,
                       *report->message ? "; " : "", report->accepted);
    else
        cli_table_cell(table, CLI_DIM, "%s", report->message);
    cli_table_end_row(table);
}

static bool deserves_message(const cli_board *board, const prov_step_report *report)
{
    switch (report->state) {
    case PROV_STEP_FAILED:
        return true;
    case PROV_STEP_CACHED:
    case PROV_STEP_RAN:
    case PROV_STEP_DETACHED:
        return !board->quiet;
    case PROV_STEP_WAITING:
        return !board->quiet && *report->message; /* it was taken up too early */
    default:
        return false;
    }
}

static void tell_outcome(cli_board *board, const prov_step_report *report)
{
    if (board->mid_line && cli_terminal_width(stderr))
        fputc('\n', stderr);
    board->mid_line = false;

    cli_phrase timing = {""};
    if (report->state == PROV_STEP_RAN)
        timing = cli_phrase_of(" in %s", cli_duration(report->duration).text);
    else if (report->state == PROV_STEP_CACHED)
        timing = cli_phrase_of(", saving %s", cli_duration(report->duration).text);

    cli_tell("%s %s%s%s%s%s%s%s%s", states[report->state].word, report->name, timing.text,
             *report->accepted ? ", despite " : "", report->accepted, *report->message ? ": " : "",
             report->message, *report->not_watched ? "; not fully watched: " : "",
             report->not_watched);
}

/* ---- The new points of a sweep, which get one line in all ---- */

typedef struct cli_new_points {
    struct cli_new_points *next;
    char *sweep;
    int64_t count;
    double seconds;
    char *first_name; /* a point that stays alone gets its usual line */
    char *first_message;
    char *not_watched; /* the reason that they all have, which may be empty */
} cli_new_points;

/* Points that were not watched in full are counted apart for each reason. */
static cli_new_points *find_new_points(cli_board *board, const prov_step_report *report)
{
    cli_new_points **link = &board->new_points;

    for (; *link; link = &(*link)->next) {
        if (strcmp((*link)->sweep, report->sweep) == 0 &&
            strcmp((*link)->not_watched, report->not_watched) == 0)
            return *link;
    }

    *link = cli_require(malloc(sizeof **link));
    **link = (cli_new_points){
        .sweep = cli_format("%s", report->sweep),
        .first_name = cli_format("%s", report->name),
        .first_message = cli_format("%s", report->message),
        .not_watched = cli_format("%s", report->not_watched),
    };
    return *link;
}

static void count_new_point(cli_board *board, const prov_step_report *report)
{
    cli_new_points *points = find_new_points(board, report);

    points->count++;
    points->seconds += report->duration;
}

static void tell_and_free(cli_board *board, cli_new_points *points)
{
    char *all = cli_format("%" PRId64 " new points of %s", points->count, points->sweep);
    prov_step_report line = {
        .name = points->count > 1 ? all : points->first_name,
        .message = points->count > 1 ? "" : points->first_message,
        .duration = points->seconds,
        .state = PROV_STEP_RAN,
        .not_watched = points->not_watched,
        .accepted = "",
    };

    tell_outcome(board, &line);
    free(all);
    free(points->sweep);
    free(points->first_name);
    free(points->first_message);
    free(points->not_watched);
    free(points);
}

/* `sweep` is NULL for all. */
static void tell_new_points(cli_board *board, const char *sweep)
{
    cli_new_points **link = &board->new_points;

    while (*link) {
        cli_new_points *points = *link;

        if (sweep && strcmp(points->sweep, sweep) != 0) {
            link = &points->next;
            continue;
        }
        *link = points->next;
        tell_and_free(board, points);
    }
}

/* ---- The callbacks, and the end ---- */

static void tell_news(cli_board *board, const prov_step_report *report)
{
    bool is_point = *report->sweep != '\0';

    if (is_point && report->is_new && !board->quiet)
        count_new_point(board, report);
    else if (deserves_message(board, report))
        tell_outcome(board, report);

    if (is_point && report->points_left == 0)
        tell_new_points(board, report->sweep);
}

void cli_board_report(const prov_step_report *report, void *context)
{
    cli_board *board = context;

    count_step(board, report);
    update_sets_of_steps(board, report);

    if (board->json && report->state != PROV_STEP_RUNNING)
        keep_record(board, report);
    if (board->dry && !board->json)
        add_forecast(board, report);
    if (!board->dry)
        tell_news(board, report);
    draw_status(board);
}

int cli_board_output(int stream, const void *bytes, size_t size, void *context)
{
    cli_board *board = context;
    const char *text = bytes;

    /* With --json, standard output is kept for the records. */
    FILE *target = stream == STDOUT_FILENO && !board->json ? stdout : stderr;

    cli_show_status(NULL);
    fwrite(text, 1, size, target);
    fflush(target);
    board->mid_line = size > 0 && text[size - 1] != '\n';
    draw_status(board);
    return PROV_OK;
}

static void tell_summary(const cli_board *board, bool jobs_pending)
{
    const char *advice = jobs_pending ? "; run 'prov make' again to carry on" : "";

    if (board->done)
        cli_tell("%s%s", describe_counts(board, true).text, advice);
    else
        cli_tell("there are no steps to make%s", advice);
}

/* Even a quiet make says this, as those results stand on somebody's word alone. */
static void tell_of_resting_steps(const cli_board *board)
{
    size_t count = json_object_size(board->resting);

    if (count > 0)
        cli_tell("%s %s on an accepted edit; 'prov accept --list' says whose",
                 cli_count((int64_t)count, "step").text, count == 1 ? "rests" : "rest");
}

static void tell_of_unwatched_steps(const cli_board *board)
{
    size_t count = json_object_size(board->unwatched);

    if (count > 0 && !board->quiet)
        cli_tell("%s up to date as far as is known, but not fully watched; --json says why",
                 count == 1 ? "1 step is" : cli_phrase_of("%zu steps are", count).text);
}

int cli_board_finish(cli_board *board, int rc)
{
    bool step_failed = rc == PROV_EFAILED;
    bool jobs_pending = rc == PROV_EPENDING;
    bool was_cut_short = rc < 0 && !step_failed && !jobs_pending;

    cli_show_status(NULL);
    tell_new_points(board, NULL);
    cli_table_finish(&board->forecasts);
    if (board->json)
        print_records(board, !was_cut_short);
    if (!board->dry)
        tell_of_resting_steps(board);
    if (!was_cut_short)
        tell_of_unwatched_steps(board);
    if (!was_cut_short && !board->dry && (!board->quiet || step_failed))
        tell_summary(board, jobs_pending);
    json_decref(board->resting);
    json_decref(board->unwatched);
    json_decref(board->running);
    json_decref(board->endings);
    json_decref(board->records);

    if (was_cut_short)
        return rc;
    return step_failed ? CLI_EXIT_FAILURE : CLI_EXIT_SUCCESS;
}
