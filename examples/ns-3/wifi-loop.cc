// A routing loop in ns-3's AODV, with its default attributes, 802.11b, and eight nodes that stand still.
//
//           X --- B --- F --- D, E        A asks for D and for E at the same moment. One request reaches B first and the
//         /       |                       other reaches C first. Each of the two then hears the other's, and RecvRequest
//        A        |                       makes that its way back to A, although its own is as fresh and shorter.
//         \       |
//           Y --- C                       This uses only ns-3's public interface. It exits 1 if B and C point at each other.
//
//   g++ -std=c++17 wifi-loop.cc -o wifi-loop -lns3-{aodv,internet,wifi,network,core,mobility,propagation}
//   ./wifi-loop [--seed=N]
//
// The default seed loops in ns-3 3.37. Other releases draw other delays: --seed=0 tries seeds until one loops.

#include "ns3/aodv-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/mobility-module.h"
#include "ns3/network-module.h"
#include "ns3/wifi-module.h"

#include <iostream>
#include <sstream>

using namespace ns3;

namespace
{

enum Name { A, X, B, C, Y, F, D, E, COUNT };

// A pentagon with sides of 40 m. The radios reach 50 m.
const Vector POSITIONS[COUNT] = {{-34, 0, 0}, {-10.5, 32.4, 0}, {27.5, 20, 0}, {27.5, -20, 0},
                                 {-10.5, -32.4, 0}, {60, 43.5, 0}, {100, 43.5, 0}, {72, 82, 0}};

std::string Text(Ipv4Address address)
{
    std::ostringstream text;
    text << address;
    return text.str();
}

// The gateway of a node's valid route, read from its printed table, since asking for a route would refresh it.
std::string NextHop(Ptr<Node> node, Ipv4Address destination)
{
    std::stringstream table;
    node->GetObject<aodv::RoutingProtocol>()->PrintRoutingTable(Create<OutputStreamWrapper>(&table));
    for (std::string line; std::getline(table, line);)
    {
        std::string to, gateway, interface, flag;
        std::istringstream(line) >> to >> gateway >> interface >> flag;
        if (to == Text(destination) && flag == "UP")
        {
            return gateway;
        }
    }
    return "";
}

bool Loops(uint32_t seed)
{
    RngSeedManager::SetSeed(seed);
    Ipv4AddressGenerator::Reset();
    NodeContainer nodes(COUNT);
    MobilityHelper mobility;
    mobility.Install(nodes);
    for (int name = 0; name < COUNT; ++name)
    {
        nodes.Get(name)->GetObject<MobilityModel>()->SetPosition(POSITIONS[name]);
    }

    YansWifiChannelHelper channel;
    channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    channel.AddPropagationLoss("ns3::RangePropagationLossModel", "MaxRange", DoubleValue(50));
    YansWifiPhyHelper phy;
    phy.SetChannel(channel.Create());
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211b);
    NetDeviceContainer devices = wifi.Install(phy, mac, nodes);

    AodvHelper aodv;
    InternetStackHelper stack;
    stack.SetRoutingHelper(aodv);
    stack.Install(nodes);
    Ipv4InterfaceContainer addresses = Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices);
    int64_t stream = wifi.AssignStreams(devices, 0); // so that a seed means the same in any run of this program
    stream += stack.AssignStreams(nodes, stream);
    aodv.AssignStreams(nodes, stream);

    auto runUntil = [](Time time) {
        Simulator::Stop(time - Simulator::Now());
        Simulator::Run();
    };
    auto send = [&](Name from, Name to) {
        Ptr<Socket> socket = Socket::CreateSocket(nodes.Get(from), UdpSocketFactory::GetTypeId());
        socket->SendTo(Create<Packet>(64), 0, InetSocketAddress(addresses.GetAddress(to), 9));
    };
    runUntil(Seconds(5));
    send(A, D);
    send(A, E);
    int looping = 0;
    for (int milliseconds = 5010; milliseconds <= 8000; milliseconds += 10)
    {
        runUntil(MilliSeconds(milliseconds));
        if (milliseconds == 5500)
        {
            send(F, A);
        }
        const Ipv4Address origin = addresses.GetAddress(A);
        looping += 10 * (NextHop(nodes.Get(B), origin) == Text(addresses.GetAddress(C)) &&
                         NextHop(nodes.Get(C), origin) == Text(addresses.GetAddress(B)));
    }
    Simulator::Destroy();
    if (looping)
    {
        std::cout << "Seed " << seed << ": B and C point at each other for A, for " << looping << " ms.\n";
    }
    return looping;
}

} // namespace

int main(int count, char** arguments)
{
    uint32_t seed = 76;
    CommandLine options;
    options.AddValue("seed", "The seed, or 0 to try the first thousand", seed);
    options.Parse(count, arguments);
    for (uint32_t tried = seed ? seed : 1; tried <= (seed ? seed : 1000); ++tried)
    {
        if (Loops(tried))
        {
            return 1;
        }
    }
    std::cout << "No loop.\n";
}
