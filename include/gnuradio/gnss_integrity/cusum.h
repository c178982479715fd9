#pragma once

#include <gnuradio/gnss_integrity/api.h>
#include <gnuradio/gnss_integrity/cusum_config.h>

#include <gnuradio/sync_block.h>

#include <cstdint>
#include <map>
#include <string>

namespace gr::gnss_integrity {

/*! Leads an evidence item and a decision item. */
struct interval_header {
    double time_s; //!< at the end of the interval
    double duration_s;
    char detector[24]; //!< its name, so that decisions can be wired up in any order
};

enum evidence_status : int32_t {
    evidence_reset = 0, //!< nothing to judge: forget the past
    evidence_hold = 1,  //!< skip this interval, and keep the state
    evidence_valid = 2,
};

/*! One a slot, after the header; float values[slots][steps][width] follows them. */
struct slot_evidence {
    int32_t prn;
    int32_t track; //!< a change resets the slot
    int32_t status;
    float tolerance; //!< windowed GLR only: length of the largest harmless mean
};

/*! The same for every detector. What follows the slots is zero here, and is for Python's. */
constexpr std::size_t decision_item_bytes = 12288;

/*! One a slot, after the header. */
struct slot_decision {
    double onset_s; //!< estimated start of the change
    int32_t prn;
    int32_t alarm;
    float statistic;
    float threshold;
};

/*!
 * \brief A sequential change detector, for every satellite slot or for one plain stream.
 *
 * With slots, an input item is evidence from a detector block and an output item its
 * decisions. Without, the input is `width` floats and the output is the statistic.
 * The "events" port sends a dictionary when an alarm starts and when it clears.
 */
class GNSS_INTEGRITY_API cusum : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<cusum>;

    struct stream_config {
        std::string detector = "cusum";
        int slots = 0;
        int steps = 1;                //!< updates in one evidence item
        std::string satellite_letter; //!< as in RINEX
        double item_rate_hz = 1;      //!< gives a plain stream its times
        /*! By PRN, where the letter and the PRN do not make it. */
        std::map<int, std::string> satellite_names = {};
    };

    static sptr make(const cusum_config& test, const stream_config& stream);
};

} // namespace gr::gnss_integrity
