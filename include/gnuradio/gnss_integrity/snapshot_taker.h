#pragma once

#include <gnuradio/gnss_integrity/api.h>
#include <gnuradio/gnss_integrity/frame.h>

#include <gnuradio/block.h>

namespace gr::gnss_integrity {

/*! In the flags of a snapshot, beside those of a frame. */
constexpr uint32_t snapshot_for_search = 1U << 31U;

/*! Leads each item of the snapshot taker; complex<float> [antenna][points] follows. */
struct snapshot_header {
    double time_s; //!< when the snapshot ended, or else the interval
    uint32_t flags;
    int32_t points; //!< filled an antenna; 0 in an interval without a snapshot
};

/*!
 * \brief Takes short snapshots of raw antenna streams for a search, in step with the bank.
 *
 * It outputs one item every detector interval, so that its reader lines up with the other
 * detectors. Python could not keep up with the raw streams themselves.
 */
class GNSS_INTEGRITY_API snapshot_taker : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<snapshot_taker>;

    /*!
     * A step in power brings the next snapshot of either period forward.
     * \param period_intervals between snapshots
     * \param search_period_intervals between those flagged `snapshot_for_search`; 0 flags all
     */
    static sptr
    make(const receiver_config& config, int period_intervals, int search_period_intervals = 0);
    static std::size_t item_bytes(const receiver_config& config);
};

} // namespace gr::gnss_integrity
