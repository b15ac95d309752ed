<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Call, and confirm the ringing">
  <send retrans="500"><![CDATA[
    {{template "invite" 1}}
    Supported: 100rel
    {{- template "sdp" 1}}

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="180" rrs="true">
    <action>
      <ereg search_in="hdr" header="Require:" regexp="100rel" check_it="true" assign_to="checked"/>
      <ereg search_in="hdr" header="RSeq:" regexp="[0-9]+" check_it="true" assign_to="rseq"/>
    </action>
  </recv>
  <send retrans="500"><![CDATA[
    PRACK{{template "later"}}
    CSeq: 2 PRACK
    RAck: [$rseq] 1 INVITE
    {{- template "empty"}}]]></send>
  <recv response="200">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="2 PRACK" check_it="true" assign_to="checked"/>
    </action>
  </recv>
  <recv response="200">
    <action>
      <ereg search_in="hdr" header="CSeq:" regexp="1 INVITE" check_it="true" assign_to="checked"/>
    </action>
  </recv>
  {{template "ack" 1}}
  {{template "bye" 3}}
</scenario>
