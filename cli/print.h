/* Gathers the headers under print/, for the files that do not name them one by one. */
#ifndef CLI_PRINT_H
#define CLI_PRINT_H

#include "assignment.h"
#include "cli.h"
#include "format.h"
#include "json_read.h"
#include "node_json.h"
#include "print/columns.h"
#include "print/differences.h"
#include "print/escape.h"
#include "print/file.h"
#include "print/json.h"
#include "print/listing.h"
#include "print/messages.h"
#include "print/nodes.h"
#include "print/phrases.h"
#include "print/records.h"
#include "print/terminal.h"
#include "print/text.h"
#include "print/tree.h"

#endif
