/* How a command's standard output and error are stored.
 *
 * Each stream that is not empty is a file node. If both were written, a third, the order, has a
 * line "STREAM SIZE" for each stretch of one stream. */
#ifndef PROV__COMMAND_STREAMS_PARTS_H
#define PROV__COMMAND_STREAMS_PARTS_H

/* A stream's number is that of its descriptor. */
enum {
    PROV__PART_ORDER,
    PROV__PART_STDOUT,
    PROV__PART_STDERR,
    PROV__PART_COUNT
};

/* Enough for a line of the order. */
#define PROV__ORDER_LINE_SIZE 32

/* The label of a part's node, which is also the name of its file. */
static inline const char *prov__part_label(int part)
{
    static const char *const labels[] = {
        [PROV__PART_ORDER] = "stream_order",
        [PROV__PART_STDOUT] = "stdout",
        [PROV__PART_STDERR] = "stderr",
    };

    return labels[part];
}

#endif
