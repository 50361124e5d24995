// A tick, in each of its shapes: rows.cc, columns.cc and systems.cc have one each.

#ifndef SAFEGAP_SERVER_TICK_TICK_H_
#define SAFEGAP_SERVER_TICK_TICK_H_

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "safegap/v1/columns.pb.h"
#include "safegap/v1/system.pb.h"
#include "server/tick/block_marks.h"
#include "server/tick/ledger.h"

namespace safegap::server {

// Makes or updates the roster of a tick of columns. An error changes nothing.
absl::Status PrepareRoster(Fleet& fleet, const v1::FilterColumnsRequest& request);

// Each overwrites the answers in `response`, reusing its storage.
void AnswerTick(const TickContext& context, const v1::FilterRequest& request,
                v1::FilterResponse& response);
void AnswerTick(const TickContext& context, const v1::FilterColumnsRequest& request,
                v1::FilterColumnsResponse& response);
void AnswerTick(const TickContext& context, const v1::FilterSystemsRequest& request,
                v1::FilterSystemsResponse& response);

// The part of a tick that rows and columns share: it pairs states with lead speeds, and gathers
// them into blocks for the core. Subclasses read and write the messages.
class Tick {
 public:
  Tick(const Tick&) = delete;
  Tick& operator=(const Tick&) = delete;

 protected:
  using Positions = std::array<int, kLanes>;
  using LeadSpeedErrors = google::protobuf::RepeatedPtrField<v1::LeadSpeedError>;

  // A lead speed of this request that has not been put to wait.
  struct Offer {
    LeadReading reading;
    int position;
  };

  // States for some lanes of one block.
  struct Stage {
    State<Lanes> states;
    LeadNews<Lanes> leads;
    Lanes previous_time_s;  // Filter sets it.
    Positions positions{};
    std::uint32_t block_index = 0;
    LaneSet lanes = 0;
  };

  // `speed_field` is how the request spells a lead's speed.
  Tick(const TickContext& context, std::string_view speed_field, LeadSpeedErrors& errors);
  virtual ~Tick() = default;

  // Writes the answers that `lanes` of the block hold.
  virtual void Deliver(const Block& block, LaneSet lanes, const Positions& positions) = 0;
  virtual void DeliverError(int position, const Fault& fault, double fallback_accel_mps2) = 0;

  // False for a reading that is no newer than what the vehicle has already taken.
  bool IsNews(const Block& block, int lane, const LeadReading& reading) const {
    if (!block.running(lane) || ledger_.MayBeReset(block, lane)) return true;
    const Memory<Lanes>& memory = block.filter.memory();
    return reading.time_s > (reading.lead_id == block.lead_ids[lane].view()
                                 ? memory.lead.reading_time_s[lane]
                                 : memory.state.time_s[lane] - WaitingSpeeds::kOtherLeadLifeS);
  }
  // Puts a lead speed to wait for its state, or refuses it if there is no room.
  void Keep(Slot slot, const Offer& offer);
  void RefuseLeadSpeed(int position, std::string_view vehicle_id, const Fault& fault);

  // Answers a state, by Finish at the latest, or refuses it. An offer that it does not take is
  // kept.
  void Submit(int position, Slot slot, const State<>& state, const Traffic& traffic,
              const std::optional<Offer>& offer);
  void Refuse(int position, std::optional<Slot> slot, const Fault& fault,
              const std::optional<Offer>& offer, double time_s = kUnset);

  // The lanes of a stage whose states, if they keep their lead and bring no obstacle, leave Submit
  // nothing to do but check them.
  LaneSet Plain(const Block& block, const Stage& stage) const;
  // Filters such states. It leaves in the stage the lanes that took theirs, which Settle then
  // counts and delivers.
  void Filter(Stage& stage);
  void Settle(const Stage& stage);

  // Delivers what is still gathered, and closes the ledger. Vehicles may then change slots.
  void Finish();

  Fleet& fleet_;
  VehicleTable& vehicles_;
  Ledger ledger_;
  BlockMarks marks_;  // While Submit is in use: 1 + the index of the block's open stage.

 private:
  static std::vector<Stage>& StagesOfThisThread();
  // Where states wait for their neighbours.
  Stage& OpenStage(std::uint32_t block_index);
  void Flush(std::uint32_t block_index);
  void FlushAll();
  // The lanes whose valid states Submit may refuse.
  LaneSet Screened(const Block& block) const;
  // Why the server's settings refuse the lane's vehicle, if they do.
  std::optional<Fault> Screen(const Block& block, int lane, const Traffic& traffic) const;
  void AnswerOutOfTurn(int position, Slot slot, const State<>& state, const Traffic& traffic);
  // The newest reading of this lead that is due, from the offer or from those that wait.
  LeadNews<> TakeLeadSpeed(Slot slot, double time_s, std::string_view lead_id,
                           const std::optional<Offer>& offer);
  // Filters a vehicle that has obstacles, had some, or is previewed.
  void RunAlone(int position, Slot slot, const VehicleBlock::LoneState& next);
  // Notes under which profiles the lanes have taken their states.
  void NoteProfiles(Block& block, LaneSet lanes);

  std::string_view speed_field_;
  LeadSpeedErrors& lead_speed_errors_;
  std::vector<Stage>& stages_;
  std::size_t open_stages_ = 0;  // the first so many
  Workload workload_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_TICK_TICK_H_
